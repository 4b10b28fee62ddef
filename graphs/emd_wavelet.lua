-- EMD with a wavelet-style threshold on the noisy IMFs (Zhang, Chen, Sun and Zhang).
-- IMF 1 is dropped, and those up to the first minimum of power are shrunk. It suits a densely sampled pulse.
-- The paper's baselines are drop=5,only=none and drop=0,only=all,rule=sqtwolog,shrink=soft,sigma=finest.

local decomposition = {
  window = param("window", 10, 'seconds judged at once, or "all"'),
  method = param("method", "emd", 'or an ensemble: "eemd" or "ceemdan"'),
  stop = param("stop", "fixed", 'what ends sifting: "fixed", "sd" or "s_number"'),
}
local drop = param("drop", 1, "how many of the fastest IMFs are dropped whole")
local thresholds = {
  only = param("only", "noise", 'which IMFs are shrunk: "noise", "all" or "none"'),
  rule = param("rule", "level_log", "how the thresholds are chosen"),
  shrink = param("shrink", "exponential", "how a threshold is applied"),
  sigma = param("sigma", "band", 'where the noise level is measured: "finest", or each "band"'),
  printed = param("printed", false, "use exponential as printed, which depends on the unit") or nil,
}
assert(type(drop) == "number" and drop >= 0 and drop % 1 == 0, "drop must be a whole number from 0 up")

local function chain(x)
  local imfs = x:emd(decomposition):classify{ by = "cmse" }
  if thresholds.only ~= "none" then imfs = imfs:threshold(thresholds) end
  return imfs:keep{ from = drop + 1 }:reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

-- EMD with hyperbolic shrinkage of every IMF (Mohguen and Bekka).
-- The thresholds follow the way EMD spreads white noise. The paper's baselines are shrink=soft and shrink=hard.

local decomposition = {
  window = param("window", 10, 'seconds judged at once, or "all"'),
  method = param("method", "emd", 'or an ensemble: "eemd" or "ceemdan"'),
  stop = param("stop", "fixed", 'what ends sifting: "fixed", "sd" or "s_number"'),
}
local thresholds = {
  rule = param("rule", "energy_model", "how the thresholds are chosen"),
  shrink = param("shrink", "hyperbolic", "how a threshold is applied"),
  c = param("c", nil, "the factor of energy_model; 0.5 unless set"),
  interval = param("interval", false, "shrink each lobe whole (Kopsinis and McLaughlin)"),
}

local function chain(x)
  return x:emd(decomposition):threshold(thresholds):reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

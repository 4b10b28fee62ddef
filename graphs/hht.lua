-- Removes slow drift by the Hilbert–Huang transform (Zhao, Deng and Jia).
-- An IMF stays if its instantaneous frequency is above a bound. Set high to remove fast noise too.
-- The paper's baseline is the graph wavelet with transform=dwt,levels=2,rule=rigrsure.

local decomposition = {
  window = param("window", 20, 'seconds judged at once, or "all"'),
  method = param("method", "emd", 'or an ensemble: "eemd" or "ceemdan"'),
  stop = param("stop", "fixed", 'what ends sifting: "fixed", "sd" or "s_number"'),
}
local bounds = {
  low = param("low", 0.5, "hertz; the paper's bound has no unit, and is 0.2 Hz if read as radians a sample at 125 Hz"),
  high = param("high", nil, "hertz; the paper has no upper bound"),
  judge = param("judge", "imf", 'keep or drop each "imf" whole, or each "sample" of it'),
}

local function chain(x)
  return x:emd(decomposition):hilbert_filter(bounds):reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

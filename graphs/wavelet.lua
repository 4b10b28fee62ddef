-- Classic wavelet thresholding (Donoho and Johnstone).
-- Noise spreads thinly over all coefficients and a signal gathers in a few, so the small ones go.

local transform = param("transform", "swt", 'the decomposition: "swt", or "dwt", which is faster and rings more')
local decomposition = {
  wavelet = param("wavelet", "sym8", "the wavelet, named as in PyWavelets"),
  levels = param("levels", 5, "how many detail bands"),
  window = param("window", 8, 'seconds judged at once, or "all"'),
}
local thresholds = {
  rule = param("rule", "sqtwolog", "how the thresholds are chosen"),
  shrink = param("shrink", "soft", "how a threshold is applied"),
  sigma = param("sigma", nil, 'measure noise in the "finest" band or in each "band"; unset, the rule chooses'),
}
assert(transform == "swt" or transform == "dwt", 'transform must be "swt" or "dwt"')

local function chain(x)
  return x[transform](x, decomposition):threshold(thresholds):reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

-- Wavelet thresholding that eases off where the Hurst exponent finds signal.
-- The modified universal threshold: whole in the noise bands, and divided by alpha for each band beyond.

local transform = param("transform", "dwt", 'the decomposition: "dwt" or "swt"')
local decomposition = {
  wavelet = param("wavelet", "sym7", "the wavelet, named as in PyWavelets"),
  levels = param("levels", 6, "how many detail bands"),
  window = param("window", 8, 'seconds judged at once, or "all"'),
}
local classify = param("classify", true, "false counts only the finest band as noise, which suits a fairly clean ECG")
local classifier = {
  by = "hurst",
  corrected = param("corrected", false, "remove the exponent's bias on short bands"),
}
local thresholds = {
  rule = "decay",
  alpha = param("alpha", 2, "the factor by which the threshold falls from band to band"),
  shrink = param("shrink", "soft", "how a threshold is applied"),
  sigma = param("sigma", "finest", 'where the noise level is measured: "finest", or each "band"'),
}
assert(transform == "swt" or transform == "dwt", 'transform must be "swt" or "dwt"')

local function chain(x)
  local bands = x[transform](x, decomposition)
  if classify then bands = bands:classify(classifier) end
  return bands:threshold(thresholds):reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

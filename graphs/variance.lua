-- Wrist pulse denoising with the approximation's variance as the threshold (Suguna and Veerabhadrappa).
-- As published, the result depends on the unit and suits amplitudes near 0.001: see normalised.

local transform = param("transform", "dwt", 'the decomposition: "dwt" or "swt"')
local decomposition = {
  wavelet = param("wavelet", "db4", "the paper also tries db14, sym4 and bior3.5"),
  levels = param("levels", 5, "how many detail bands"),
  window = param("window", 8, 'seconds judged at once, or "all"'),
}
local thresholds = {
  rule = "variance",
  normalised = param("normalised", false, "make the result the same in any unit"),
  shrink = param("shrink", "soft", "how the threshold is applied"),
}
assert(transform == "swt" or transform == "dwt", 'transform must be "swt" or "dwt"')

local function chain(x)
  return x[transform](x, decomposition):threshold(thresholds):reconstruct()
end

if ... then return chain end
output("clean", chain(input("signal")))

-- Saved with every window full, both delays under way, and both adaptive filters still learning.
-- Do not edit: the checkpoint belongs to this text.

local ecg, ppg = input("ecg"), input("ppg")
local positive = ppg:abs():offset{ value = 1 }
output("ratio", ecg:multiply{ other = ppg }:divide{ other = positive }:clip{ low = -0.1 })
output("curve", positive:sqrt():log{ base = 10 }:exp():power{ exponent = 3 })
output("chosen", ecg:select{ condition = ppg, other = positive, above = 0.5 })
output("slope", ecg:derivative():moving{ stat = "std", seconds = 0.2 }:moving{ stat = "median", seconds = 0.1, phase = "causal" })
output("smooth", ecg:fir{ high = 10, seconds = 0.3 }:fir{ taps = { 1, -1 }, phase = "causal" }:savgol{ seconds = 0.14 })
output("shifted", ecg:delay{ seconds = 0.1 }:delay{ seconds = -0.06 })

local cleaned, estimate = ecg:adaptive{ reference = { ppg, positive }, seconds = 0.06 }
output("cleaned", cleaned)
output("estimate", estimate)
output("fitted", (ecg:adaptive{ reference = ppg, method = "rls", seconds = 0.06 }))

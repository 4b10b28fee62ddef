-- Saved with all of a score's counts unequal, behind a filter of more sections than a vector holds.
-- Do not edit: the checkpoint belongs to this text.

local ecg = input("ecg")
local noisy = ecg:noise{ snr = 3 }
local filtered = noisy:bandpass{ low = 1, high = 30, order = 9, phase = "causal" }
output("filtered", filtered)
output("metrics", filtered:metrics{ reference = ecg, noisy = noisy, every = 4 })
output("score", ecg:beats{ kind = "ecg" }:score{ reference = input("labels", { type = "events" }) })

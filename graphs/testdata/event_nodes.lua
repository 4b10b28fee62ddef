-- Saved with peaks undecided, windows part full, and events waiting for a partner and for the signal.
-- Do not edit: the checkpoint belongs to this text.

local ecg = input("ecg")
local peaks = ecg:peaks{ distance = 0.4, prominence = 0.3, window = 3, threshold = ecg:lowpass{ cutoff = 1, phase = "causal" } }
local crossings = ecg:crossings{ level = 0.3, hysteresis = 0.1 }
local spectrum, peak = ecg:spectrum{ window = 2, high = 4 }
output("peaks", peaks)
output("stats", ecg:stats{ window = 1, hop = 0.5 })
output("power", ecg:band_power{ low = 5, high = 15, window = 2 })
output("spectrum", spectrum)
output("peak", peak)
output("pairs", crossings:pair{ with = crossings, after = 1, within = 2 })
output("intervals", peaks:to_signal{ field = "interval", method = "linear" })
output("values", ecg:value_at{ events = crossings, offset = 1 })
output("shape", ecg:average_shape{ events = peaks, before = 0.1, after = 0.1, count = 4 })

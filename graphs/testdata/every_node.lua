-- Every built-in node, so that the golden checkpoint holds the state of each. Do not edit this
-- file: a new node gets a new script with its own checkpoint.

local ecg, ppg = input("ecg"), input("ppg")
local cuff = input("cuff", { type = "events", optional = true })

node{ name = "total", init = function() return { sum = 0, seen = { first = true, name = "total" } } end,
  sample = function(state, x) state.sum = state.sum + x return state.sum end }

local filtered = ecg:gain{ factor = 2 }:noise():lowpass{ cutoff = 30 }:highpass{ cutoff = 1, phase = "causal" }
output("filtered", filtered:bandpass{ low = 2, high = 20, phase = "causal" }:notch{ frequency = 25 }:resample{ rate = 60 })
output("level", ecg:baseline():baseline{ method = "median" }:baseline{ method = "wavelet" })
output("dwt", ecg:dwt{ window = 2 }:classify():threshold{ rule = "decay" }:reconstruct())
output("swt", ecg:swt{ window = 2 }:keep{ from = 2 }:reconstruct())
output("emd", ppg:emd{ window = 2 }:hilbert_filter():reconstruct():hilbert())
output("similar", ecg:dehum():self_similar())
output("metrics", ecg:wiener():metrics{ reference = ecg })
output("total", ecg:total() - ecg:baseline())

local beats, quality = ecg:beats{ kind = "ecg" }, ecg:quality{ kind = "ecg" }
local pulses = ppg:pulses()
output("bp", pulses:bp{ cuff = cuff, quality = ppg:quality{ kind = "ppg" } })
output("score", beats:score{ reference = pulses })
output("alarms", beats:heart_rate{ quality = quality }:rate_alarm():merge{
  b = beats:asystole_alarm{ quality = quality },
  c = quality:signal_alarm(),
  d = ecg:silence_alarm(),
})

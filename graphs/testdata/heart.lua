-- Saved in a ventricular tachycardia, which hides a rate alarm, while one lead loses frames.
-- Do not edit: the checkpoint belongs to this text.

local ecg, ecg2, ppg = input("ecg"), input("ecg2"), input("ppg")
local first, quality = ecg:beats_and_quality()
local beats = first:classify_beats{ signal = ecg }:combine_leads{ b = ecg2:beats():classify_beats{ signal = ecg2 } }
local pulses = ppg:pulses()
local grave = beats:cardiac_alarms{
  quality = quality, quality2 = ecg2:quality(), fibrillation = ecg:fibrillation(), pulses = pulses,
}
local rate, rhythm = beats:heart_rate{ quality = quality }, beats:rhythm{ alarms = grave }
output("beats", beats)
output("rate", rate)
output("rhythm", rhythm)
output("bp", pulses:bp{ quality = ppg:quality{ kind = "ppg" } })
output("grave", grave)
output("others", rate:rate_alarm():hide_alarms{ by = grave }:merge{
  b = rhythm:rhythm_alarm(), c = ecg:loss_alarm(), d = quality:signal_alarm(), e = first:asystole_alarm{ quality = quality },
})

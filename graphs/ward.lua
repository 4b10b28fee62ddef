-- A bedside monitor: waveforms with little delay, rates, rhythm and alarms.
-- Beats and alarms come from the mended signals, so no display filter can hide or hold them up.

local optional = { optional = true }
local ecg, ppg, cuff = input("ecg", optional), input("ppg", optional), input("cuff", { type = "events", optional = true })
local ecg2, abp = input("ecg2", optional), input("abp", optional)

local mend = require("mend")
local tempo, polarity = mend.tempo(), mend.polarity()
local high = param("rate_high", 130 * tempo, "beats a minute above which the rate alarms")
local low = param("rate_low", 40 * tempo, "beats a minute below which the rate alarms")
local delay = param("rate_delay", 3, "seconds for which the rate must be beyond a limit")
local model = param("model", nil, "a blood-pressure model from bp fit, as @FILE")

local wave, notes = mend.ppg(ppg, tempo, polarity)
local pulses, pulse_quality = wave:beats_and_quality{ kind = "ppg", tempo = tempo }
local pulse_rate = pulses:heart_rate{ quality = pulse_quality }
local heart = require("heart")({ ecg, ecg2 }, tempo, {
  pulses = pulses, pulses2 = abp:bridge{ longest = 0.12 / tempo }:beats{ kind = "ppg", tempo = tempo },
  asystole = param("asystole", 4, "seconds with no beat that count as asystole"),
  low = param("extreme_low", math.min(40 * tempo, tonumber(low) or 0), "beats a minute of an extreme bradycardia"),
  high = param("extreme_high", math.max(140 * tempo, (tonumber(high) or 0) + 10), "beats a minute of an extreme tachycardia"),
  ventricular_rate = param("ventricular_rate", 100 * tempo, "beats a minute of a ventricular tachycardia"),
  ventricular_beats = param("ventricular_beats", 5, "and how many ventricular beats in a row make one"),
})

-- A grave alarm hides those that it explains.
local of_rate = heart.rate:rate_alarm{ source = "ecg", high = high, low = low, delay = delay }:merge{
  b = pulse_rate:rate_alarm{ source = "ppg", high = high, low = low, delay = delay },
}:hide_alarms{ by = heart.alarms }
local of_signal = heart.qualities[1]:signal_alarm{ source = "ecg" }:merge{
  b = heart.qualities[2]:signal_alarm{ source = "ecg2" }, c = pulse_quality:signal_alarm{ source = "ppg" },
}:hide_alarms{ by = heart.alarms, during = "asystole ventricular_fibrillation ventricular_tachycardia",
  names = "ecg_poor_signal ecg2_poor_signal ppg_poor_signal ppg_lead_off" }

-- The traces get only the mending that need not wait, and pacing spikes stay in sight.
output("ecg", ecg:unwrap():bridge{ longest = 0.04 / tempo }
  :lowpass{ cutoff = 35 * tempo, order = 4, phase = "causal" }:baseline{ method = "median", delay = 0.3 }:reopen{ gaps = ecg })
output("ppg", ppg:unwrap():bridge{ longest = 0.1 / tempo }:level():upright{ polarity = polarity, tempo = tempo, wait = false }
  :lowpass{ cutoff = 8 * tempo, phase = "causal" }:highpass{ cutoff = 0.3, order = 1, phase = "causal" }:reopen{ gaps = ppg })
output("beats", heart.beats)
output("heart_rate", heart.rate)
output("pulse_rate", pulse_rate)
output("quality", heart.quality:merge{ b = pulse_quality })
if tempo == 1 then output("bp", wave:pulses():bp{ cuff = cuff, quality = pulse_quality, model = model }) end -- of humans only
output("alarms", heart.alarms:merge{
  b = of_rate, c = of_signal, d = heart.rhythm:rhythm_alarm():hide_alarms{ by = heart.alarms },
  e = ecg:silence_alarm{ source = "ecg" }, f = ppg:silence_alarm{ source = "ppg" },
  g = ecg2:silence_alarm{ source = "ecg2" }, h = abp:silence_alarm{ source = "abp" },
  i = ecg:loss_alarm{ source = "ecg" }, j = ppg:loss_alarm{ source = "ppg" }, k = ecg2:loss_alarm{ source = "ecg2" },
})
output("rhythm", heart.rhythm)
output("notes", heart.notes:merge{ b = notes, field = "" })

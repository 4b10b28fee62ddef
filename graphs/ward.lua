-- A bedside monitor: waveforms with little delay, rates and alarms.
-- Beats and alarms come from the mended signals, so no display filter can hide or hold them up.

local ecg = input("ecg", { optional = true })
local ppg = input("ppg", { optional = true })
local cuff = input("cuff", { type = "events", optional = true })

local mend = require("mend")
local tempo, polarity = mend.tempo(), mend.polarity()
local high = param("rate_high", 130 * tempo, "beats a minute above which the rate alarms")
local low = param("rate_low", 40 * tempo, "beats a minute below which the rate alarms")
local delay = param("rate_delay", 3, "seconds for which the rate must be beyond a limit")
local asystole = param("asystole", 4, "seconds with no beat that count as asystole")
local model = param("model", nil, "a blood-pressure model from bp fit, as @FILE")

-- watch returns what is measured on one signal, and the alarms that concern it alone.
local function watch(raw, kind)
  local x, notes = mend[kind](raw, tempo, polarity)
  local beats, quality = x:beats{ kind = kind, tempo = tempo }, x:quality{ kind = kind, tempo = tempo }
  local rate = beats:heart_rate{ quality = quality }
  local alarms = rate:rate_alarm{ source = kind, high = high, low = low, delay = delay }:merge{
    b = quality:signal_alarm{ source = kind },
    c = raw:silence_alarm{ source = kind },
  }
  return { mended = x, notes = notes, beats = beats, quality = quality, rate = rate, alarms = alarms }
end

local heart, pulse = watch(ecg, "ecg"), watch(ppg, "ppg")
local arrest = heart.beats:asystole_alarm{ quality = heart.quality, pulses = pulse.beats, after = asystole }

-- The traces get only the mending that need not wait, and pacing spikes stay in sight.
output("ecg", ecg:unwrap():bridge{ longest = 0.04 / tempo }
  :lowpass{ cutoff = 35 * tempo, order = 4, phase = "causal" }:baseline{ method = "median", delay = 0.3 }:reopen{ gaps = ecg })
output("ppg", ppg:unwrap():bridge{ longest = 0.12 / tempo }:level():upright{ polarity = polarity, tempo = tempo, wait = false }
  :lowpass{ cutoff = 8 * tempo, phase = "causal" }:highpass{ cutoff = 0.3, order = 1, phase = "causal" }:reopen{ gaps = ppg })
output("beats", heart.beats)
output("heart_rate", heart.rate)
output("pulse_rate", pulse.rate)
output("quality", heart.quality:merge{ b = pulse.quality })
if tempo == 1 then -- the models are of humans
  output("bp", pulse.mended:pulses():bp{ cuff = cuff, quality = pulse.quality, model = model })
end
output("alarms", arrest:merge{ b = heart.alarms, c = pulse.alarms })
output("notes", heart.notes:merge{ b = pulse.notes })

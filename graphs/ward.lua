-- A bedside monitor: waveforms with little delay, rates and alarms.
-- Beats and alarms come from the raw signals, so no display filter can hide or hold them up.

local ecg = input("ecg", { optional = true })
local ppg = input("ppg", { optional = true })
local cuff = input("cuff", { type = "events", optional = true })

local high = param("rate_high", 130, "beats a minute above which the rate alarms")
local low = param("rate_low", 40, "beats a minute below which the rate alarms")
local delay = param("rate_delay", 3, "seconds for which the rate must be beyond a limit")
local asystole = param("asystole", 4, "seconds with no beat that count as asystole")
local model = param("model", nil, "a blood-pressure model from bp fit, as @FILE")

-- watch returns what is measured on one signal, and the alarms that concern it alone.
local function watch(x, kind)
  local beats, quality = x:beats{ kind = kind }, x:quality{ kind = kind }
  local rate = beats:heart_rate{ quality = quality }
  local alarms = rate:rate_alarm{ source = kind, high = high, low = low, delay = delay }:merge{
    b = quality:signal_alarm{ source = kind },
    c = x:silence_alarm{ source = kind },
  }
  return { beats = beats, quality = quality, rate = rate, alarms = alarms }
end

local heart, pulse = watch(ecg, "ecg"), watch(ppg, "ppg")
local arrest = heart.beats:asystole_alarm{ quality = heart.quality, pulses = pulse.beats, after = asystole }

output("ecg", ecg:lowpass{ cutoff = 35, order = 4, phase = "causal" }:baseline{ method = "median", delay = 0.3 })
output("ppg", ppg:lowpass{ cutoff = 8, phase = "causal" }:highpass{ cutoff = 0.3, order = 1, phase = "causal" })
output("beats", heart.beats)
output("heart_rate", heart.rate)
output("pulse_rate", pulse.rate)
output("quality", heart.quality:merge{ b = pulse.quality })
output("bp", ppg:pulses():bp{ cuff = cuff, quality = pulse.quality, model = model })
output("alarms", arrest:merge{ b = heart.alarms, c = pulse.alarms })

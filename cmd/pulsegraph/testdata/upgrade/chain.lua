-- A ward with state of every kind: built-in nodes, nodes in Lua, and a file that it requires.
-- Every release must be able to load it.

local watch = require("watch")

local ecg = input("ecg", { optional = true })
local ppg = input("ppg", { optional = true })
local cuff = input("cuff", { type = "events", optional = true })
local high = param("rate_high", 130, "beats a minute above which the rate alarms")

-- A warm-up cannot make up this state, which reaches back to the first sample.
node{
  name = "count",
  init = function() return { samples = 0 } end,
  sample = function(state)
    state.samples = state.samples + 1
    return state.samples
  end,
}

local heart, pulse = watch(ecg, "ecg", high), watch(ppg, "ppg", high)

output("ecg", ecg:lowpass{ cutoff = 35, order = 4, phase = "causal" }:baseline{ method = "median", delay = 0.3 })
output("count", ppg:count())
output("beats", heart.beats)
output("heart_rate", heart.rate)
output("pulse_rate", pulse.rate)
output("quality", heart.quality:merge{ b = pulse.quality })
output("bp", ppg:pulses():bp{ cuff = cuff, quality = pulse.quality })
output("alarms", heart.alarms:merge{
  b = pulse.alarms,
  c = heart.beats:asystole_alarm{ quality = heart.quality, pulses = pulse.beats },
  d = heart.rate:racing{ above = high },
})

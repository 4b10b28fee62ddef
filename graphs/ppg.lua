-- The recommended PPG chain: a clean pulse wave, beats, pulse rate and signal quality.
-- It removes mains hum and baseline wander, then averages each pulse with similar earlier ones.

local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function chain(x)
  x = x:dehum()
  if baseline == "on" then x = x:baseline{ cutoff = 0.3 } end
  return x:self_similar{ bandwidth = 12, patch = 1 }
end

if ... then return chain end

local ppg = input("ppg")
output("clean", chain(ppg))

-- The detectors have filters of their own, and cleaning would hide a flat or clipped line.
local beats = ppg:beats{ kind = "ppg" }
local quality = ppg:quality{ kind = "ppg" }
output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)

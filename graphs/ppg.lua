-- The recommended PPG chain: a clean pulse wave, beats, pulse rate and signal quality.
-- It removes mains hum and baseline wander, then averages each pulse with similar earlier ones.

local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function chain(x)
  local humless = x:dehum()
  -- Most of a pulse is at the heart rate itself, so the cutoff stays well under that.
  local level = baseline == "on" and humless:baseline{ cutoff = 0.3 } or humless
  return level:self_similar{ bandwidth = 12, patch = 1 }, humless
end

if ... then return function(x) return (chain(x)) end end

local ppg = input("ppg")
local clean, humless = chain(ppg)
local beats = humless:beats{ kind = "ppg" } -- it has its own filters, and need not wait for ours
local quality = ppg:quality{ kind = "ppg" } -- cleaning would hide a flat or clipped line

output("clean", clean)
output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)

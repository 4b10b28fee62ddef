-- The recommended ECG chain: a clean trace, beats, heart rate and signal quality.
-- It removes mains hum and baseline wander, then averages each beat with similar earlier ones.

local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function chain(x)
  local humless = x:dehum()
  -- This cutoff is 3 dB down at 0.67 Hz, which is a heart at 40 bpm.
  local level = baseline == "on" and humless:baseline{ cutoff = 0.58, delay = 2 } or humless
  return level:self_similar(), humless
end

if ... then return function(x) return (chain(x)) end end

local ecg = input("ecg")
local clean, humless = chain(ecg)
local beats = humless:beats{ kind = "ecg" } -- it has its own filters, and need not wait for ours
local quality = ecg:quality{ kind = "ecg" } -- cleaning would hide a flat or clipped line

output("clean", clean)
output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)

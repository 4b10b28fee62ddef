-- The recommended ECG chain: a clean trace, beats, heart rate and signal quality.
-- It removes mains hum and baseline wander, then averages each beat with similar earlier ones.

local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function chain(x)
  x = x:dehum()
  -- This cutoff is 3 dB down at 0.67 Hz, the usual limit for an ECG filter with no phase shift.
  if baseline == "on" then x = x:baseline{ cutoff = 0.58, delay = 2 } end
  return x:self_similar()
end

if ... then return chain end

local ecg = input("ecg")
output("clean", chain(ecg))

-- The detectors have filters of their own, and cleaning would hide a flat or clipped line.
local beats = ecg:beats{ kind = "ecg" }
local quality = ecg:quality{ kind = "ecg" }
output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)

-- The recommended ECG chain: a clean trace, beats, heart rate and signal quality.
-- It mends the sensor's faults and removes wander, then averages each beat with similar earlier ones.

local mend = require("mend")
local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function denoise(mended, raw, tempo)
  -- This cutoff is 3 dB down at 0.67 Hz, which is a heart at 40 bpm.
  local level = baseline == "on" and mended:baseline{ cutoff = 0.58 * tempo, delay = 2 } or mended
  return level:self_similar{
    adaptive = true, motion = baseline == "on", matches = 40,
    patch = 0.7 / tempo, history = 60 / tempo, bandwidth = 35 * tempo, lowest = 0.7 * tempo,
  }:reopen{ gaps = raw }
end

if ... then return function(x) return denoise(mend.ecg(x, 1), x, 1) end end

local tempo = mend.tempo()
local count = param("leads", 1, "how many leads find the beats; the inputs after ecg are ecg2, ecg3 and so on")
assert(tonumber(count) and count % 1 == 0 and count >= 1 and count <= 12, "leads must be a whole number from 1 to 12")
local leads = { input("ecg") }
for i = 2, count do leads[i] = input("ecg" .. i, { optional = true }) end

-- The detectors have filters of their own, and need not wait for ours.
local heart = require("heart")(leads, tempo, {})

output("clean", denoise(heart.mended, leads[1], tempo))
output("beats", heart.beats)
output("heart_rate", heart.rate)
output("quality", heart.quality)
output("rhythm", heart.rhythm)
output("notes", heart.notes)

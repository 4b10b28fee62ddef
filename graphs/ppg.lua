-- The recommended PPG chain: a clean pulse wave, beats, pulse rate and signal quality.
-- It mends the sensor's faults and removes wander, then averages each pulse with similar earlier ones.

local mend = require("mend")
local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function denoise(mended, raw, tempo)
  -- Most of a pulse is at the heart rate itself, so the cutoff stays well under that.
  local level = baseline == "on" and mended:baseline{ cutoff = 0.3 * tempo } or mended
  return level:self_similar{
    adaptive = true, matches = 40, patch = 1 / tempo, history = 60 / tempo, bandwidth = 12 * tempo, lowest = 1.4 * tempo,
  }:reopen{ gaps = raw }
end

-- As a function it leaves the signal the way up that it is.
if ... then return function(x) return denoise(mend.ppg(x, 1, "up"), x, 1) end end

local ppg, tempo = input("ppg"), mend.tempo()
local mended, notes = mend.ppg(ppg, tempo, mend.polarity())
-- The detector has its own filters, and cleaning would hide a flat or clipped line.
local beats, quality = mended:beats_and_quality{ kind = "ppg", tempo = tempo }

output("clean", denoise(mended, ppg, tempo))
output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)
output("notes", notes)

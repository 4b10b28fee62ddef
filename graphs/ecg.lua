-- The recommended ECG chain: a clean trace, beats, heart rate and signal quality.
-- It mends the sensor's faults and removes wander, then averages each beat with similar earlier ones.

local mend = require("mend")
local baseline = param("baseline", "on", 'remove baseline wander: "on" or "off"')
assert(baseline == "on" or baseline == "off", 'baseline must be "on" or "off"')

local function denoise(mended, raw, tempo)
  -- This cutoff is 3 dB down at 0.67 Hz, which is a heart at 40 bpm.
  local level = baseline == "on" and mended:baseline{ cutoff = 0.58 * tempo, delay = 2 } or mended
  return level:self_similar{ patch = 0.7 / tempo, history = 30 / tempo, bandwidth = 35 * tempo, lowest = 1.4 * tempo }
    :reopen{ gaps = raw }
end

if ... then return function(x) return denoise(mend.ecg(x, 1), x, 1) end end

local tempo = mend.tempo()
local leads = param("leads", 2, "how many inputs there are for leads: ecg, and the optional ecg2, ecg3 and so on")
assert(tonumber(leads) and leads % 1 == 0 and leads >= 1 and leads <= 12, "leads must be a whole number from 1 to 12")

-- The first lead gives the trace, and every lead has a say in the beats.
local beats, quality, notes = { tempo = tempo }, {}, {}
for i = 1, leads do
  local lead, raw = ("abcdefghijkl"):sub(i, i), i == 1 and input("ecg") or input("ecg" .. i, { optional = true })
  local mended
  mended, notes[lead] = mend.ecg(raw, tempo)
  beats[lead] = mended:beats{ kind = "ecg", tempo = tempo } -- it has its own filters, and need not wait for ours
  quality[lead] = mended:quality{ kind = "ecg", tempo = tempo }
  if i == 1 then output("clean", denoise(mended, raw, tempo)) end
end

-- join gives the port a of a table to a node, with the rest as its other inputs.
local function join(node, ports)
  local first = ports.a
  ports.a = nil
  return first[node](first, ports)
end
beats, quality = join("combine_leads", beats), join("merge", quality)

output("beats", beats)
output("heart_rate", beats:heart_rate{ quality = quality })
output("quality", quality)
output("notes", join("merge", notes))

-- One view of the heart from its ECG leads: classed beats, rate, rhythm and the alarms of an arrest.
-- The graphs ecg and ward are built on it.

local mend = require("mend")

-- join gives some ports to a node whose inputs are a, b, c and so on. One port needs no node.
local function join(node, ports, arguments)
  for i = 2, #ports do arguments[("abcdefghijkl"):sub(i, i)] = ports[i] end
  return #ports == 1 and ports[1] or ports[1][node](ports[1], arguments)
end

-- heart takes a list of leads, and further arguments for cardiac_alarms, such as limits and pulses.
local function heart(leads, tempo, cardiac)
  local mended, notes, beats, quality = {}, {}, {}, {}
  for i, lead in ipairs(leads) do
    local spikes
    mended[i], notes[i], spikes = mend.ecg(lead, tempo)
    beats[i], quality[i] = mended[i]:beats_and_quality{ kind = "ecg", tempo = tempo, source = i > 1 and "ecg" .. i or nil }
    beats[i] = beats[i]:classify_beats{ signal = mended[i], spikes = spikes, tempo = tempo }
  end
  cardiac.low, cardiac.high = cardiac.low or 40 * tempo, cardiac.high or 140 * tempo
  cardiac.ventricular_rate = cardiac.ventricular_rate or 100 * tempo
  cardiac.tempo, cardiac.quality, cardiac.quality2 = tempo, quality[1], quality[2]
  cardiac.fibrillation = mended[1]:fibrillation{ tempo = tempo }
  cardiac.fibrillation2 = mended[2] and mended[2]:fibrillation{ tempo = tempo }

  local view = { mended = mended[1], qualities = quality, notes = join("merge", notes, { field = "" }) }
  view.beats, view.quality = join("combine_leads", beats, { tempo = tempo }), join("merge", quality, { field = "" })
  view.rate = view.beats:heart_rate{ quality = view.quality }
  view.alarms = view.beats:cardiac_alarms(cardiac)
  view.rhythm = view.beats:rhythm{ alarms = view.alarms, tempo = tempo }
  return view
end

if ... then return heart end

local view = heart({ input("ecg"), input("ecg2", { optional = true }) }, mend.tempo(), {})
for _, name in ipairs{ "beats", "rhythm", "alarms" } do output(name, view[name]) end

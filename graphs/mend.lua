-- Undoes the faults of a real sensor, and says in notes what it did. A clean signal passes to the bit.
-- The graphs ecg, ppg, bp and ward begin with it.

-- How many times faster than a human's each heart and its waves are.
local tempos = { human = 1, dog = 1.3, rabbit = 2.5, rat = 4.5, mouse = 7 }

local mend = {}

-- mend.tempo declares the param species, and returns its tempo.
function mend.tempo()
  local species = param("species", "human", "human, dog, rabbit, rat or mouse; it scales the time constants")
  return (assert(tempos[species], "species must be human, dog, rabbit, rat or mouse"))
end

-- mend.polarity declares the param polarity, and returns it.
function mend.polarity()
  return param("polarity", "auto", 'which way the PPG goes with the pulse: "auto", "up" or "down"')
end

-- repair takes the widest pacing spike and the longest gap to bridge in seconds, and the lowest tone in hertz.
local function repair(x, spike, gap, tone)
  local notes = { field = "" }
  local spikes
  x, notes.b = x:unwrap()
  x, notes.c = x:detone{ lowest = tone } -- a tone hides spikes, and a bridge would hold none
  x, notes.d, spikes = x:despike{ width = spike }
  x, notes.e = x:bridge{ longest = gap }
  local level, jumps = x:level()
  return level, jumps, notes, spikes
end

-- mend.ecg returns the mended signal, whose short gaps are bridged, the notes and the spikes that it removed.
function mend.ecg(x, tempo)
  local mended, jumps, notes, spikes = repair(x, 0.008 / tempo, 0.04 / tempo, 10 * tempo)
  return mended, jumps:merge(notes), spikes
end

-- mend.ppg returns the first two.
function mend.ppg(x, tempo, polarity)
  local mended, jumps, notes = repair(x, 0, 0.12 / tempo, 6 * tempo)
  mended, notes.f = mended:upright{ polarity = polarity, tempo = tempo }
  return mended, jumps:merge(notes)
end

if ... then return mend end

local kind = param("kind", "ecg", 'the kind of signal: "ecg" or "ppg"')
assert(kind == "ecg" or kind == "ppg", 'kind must be "ecg" or "ppg"')
local signal = input("signal")
local mended, notes = mend[kind](signal, mend.tempo(), mend.polarity())
output("clean", mended:reopen{ gaps = signal })
output("notes", notes)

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

-- Each kind has the widest pacing spike and the longest gap to bridge in seconds, and the lowest tone in hertz.
local function repair(x, spike, gap, tone)
  local counted, wraps = x:unwrap()
  local smooth, spikes = counted:despike{ width = spike }
  local quiet, tones = smooth:detone{ lowest = tone } -- a bridge would hold no tone
  local whole, gaps = quiet:bridge{ longest = gap }
  local level, jumps = whole:level()
  return level, { b = wraps, c = spikes, d = tones, e = gaps, field = "" }, jumps
end

-- mend.ecg and mend.ppg return the mended signal, whose short gaps are bridged, and the notes.
function mend.ecg(x, tempo)
  local mended, notes, jumps = repair(x, 0.008 / tempo, 0.04 / tempo, 10 * tempo)
  return mended, jumps:merge(notes)
end

function mend.ppg(x, tempo, polarity)
  local mended, notes, jumps = repair(x, 0, 0.12 / tempo, 6 * tempo)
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

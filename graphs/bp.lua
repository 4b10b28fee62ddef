-- Blood pressure from the shape of the pulse, starting from a cuff reading. No clinical measurement.
-- Without a reading the estimate is a rough guess, and is marked as uncalibrated.

local mend = require("mend")
local ppg, notes = mend.ppg(input("ppg"), 1, mend.polarity())

-- The pulse detector has filters of its own, and cleaning would hide a flat or clipped line.
local quality = ppg:quality{ kind = "ppg" }
output("bp", ppg:pulses():bp{
  systolic = param("systolic", nil, "mmHg; a cuff reading that stands for the first 60 s"),
  diastolic = param("diastolic", nil, "mmHg; of the same reading"),
  model = param("model", nil, "a model from bp fit, as @FILE"),
  cuff = input("cuff", { type = "events", optional = true }),
  quality = quality,
})
output("quality", quality)
output("notes", notes)

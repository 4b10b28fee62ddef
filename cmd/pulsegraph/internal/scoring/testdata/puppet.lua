-- Gives what its input tells it to, so that a test knows every answer.
-- A sample of n raises the nth alarm, and one of -n clears it. From 11 are beats, and from 21 rhythms.
local alarms = {
  "asystole", "extreme_bradycardia", "extreme_tachycardia", "ventricular_tachycardia", "ventricular_fibrillation", "other", "minor",
}
local classes = { "normal", "ventricular" }
local rhythms = { "sinus", "atrial_fibrillation" }

node{
  name = "puppet",
  output = { "events", "events", "events" },
  sample = function(_, x)
    local n = math.floor(x + 0.5)
    if n > 20 then return nil, nil, { rhythm = rhythms[n - 20] } end
    if n > 10 then return nil, { interval = 1, class = classes[n - 10] }, nil end
    if n == 0 then return nil, nil, nil end
    local name = alarms[math.abs(n)]
    return { name = name, active = n > 0, priority = name == "minor" and "low" or "high" }, nil, nil
  end,
}

local a, b, c = input("ecg"):puppet()
output("a", a)
output("b", b)
output("c", c)

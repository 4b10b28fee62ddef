-- The heart rate from a wrist PPG during exercise, with a confidence, every second.
-- It takes out what the accelerometer explains, and follows the pulse's line in the 8 s spectrum of the rest.

local function optional(name) return input(name, { optional = true }) end

-- The signals go in raw: the node has its own filters, and one that looks ahead would delay the rate.
local rate = input("ppg"):track_rate{
  ppg2 = optional("ppg2"),
  ppg3 = optional("ppg3"),
  -- A wrist at rest needs no accelerometer. Without one, steps can be taken for the pulse.
  acc_x = optional("acc_x"),
  acc_y = optional("acc_y"),
  acc_z = optional("acc_z"),
}

output("heart_rate", rate)

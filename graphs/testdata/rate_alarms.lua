-- Saved during a fast rhythm: one high alarm is active, one is pending, and one low alarm is active.
-- Do not edit: the checkpoint belongs to this text.

local rate = input("ecg"):beats{ kind = "ecg" }:heart_rate()
output("rate", rate)
output("high", rate:rate_alarm{ source = "active" })
output("pending", rate:rate_alarm{ source = "pending", delay = 15 })
output("low", rate:rate_alarm{ source = "slow", low = 170, high = 250 })

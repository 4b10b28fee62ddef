-- Saved while a Lua node has raised two alarms and cleared one. A later gap must clear the other.
-- Do not edit: the checkpoint belongs to this text.

node{ name = "watch", output = "events",
  init = function() return { count = 0, range = { low = 0, high = 0 } } end,
  sample = function(state, x)
    state.count = state.count + 1
    state.range.low, state.range.high = math.min(state.range.low, x), math.max(state.range.high, x)
    local change = ({ [100] = { "brief", true }, [200] = { "lasting", true }, [300] = { "brief", false } })[state.count]
    if change then
      return { name = change[1], active = change[2], class = "technical", priority = "low", text = "Watch" }
    elseif state.count % 250 == 0 then
      return { count = state.count, low = state.range.low, high = state.range.high }
    end
  end }

output("watch", input("ecg"):watch())

-- The steps that a case takes in Ardour's Lua shell. The case's own lines follow this text.
-- luacheck: read globals ARDOUR AudioEngine Evoral Temporal close_session create_session load_session sleep
-- luacheck: ignore 211/create 211/open 211/.*_track 211/set 211/automate 211/disable 211/save

local PATIENCE = 120 -- seconds
local LAST = ARDOUR.PresentationInfo.max_order
local NORMAL = ARDOUR.TrackMode.Normal
local session

assert(AudioEngine:set_backend("None (Dummy)", "", ""), "Ardour has no dummy backend")
-- Ardour would connect each new track from another thread, at a time of its own.
ARDOUR.config():set_output_auto_connect(ARDOUR.AutoConnectOption.ManualConnect)
-- It also adds 16 frames of latency to ports that lead to the sound card, and an export that starts just then is early.
ARDOUR.config():set_auto_connect_standard_busses(false)

local function create(folder, name, rate)
  session = assert(create_session(folder, name, rate), "Ardour cannot make a project")
end

local function open(folder, name)
  session = assert(load_session(folder, name), "Ardour cannot open the project")
end

local function audio_track(name)
  return session:new_audio_track(2, 2, nil, 1, name, LAST, NORMAL, false):front()
end

local function connect(track, input)
  for side = 0, 1 do
    assert(input:audio(side):connect(track:output():audio(side):name()) == 0, "cannot connect " .. track:name())
  end
end

-- Ardour crashes when it is given a plugin that it has not found.
local function found(plugin)
  assert(not plugin:isnil(), "Ardour has not found the plugin")
  return plugin
end

local function plugin_on(track)
  return found(session:route_by_name(track):nth_plugin(0))
end

local function effect_track(name, plugin)
  local effect = found(ARDOUR.LuaAPI.new_plugin(session, plugin, ARDOUR.PluginType.VST3, ""))
  local track = audio_track(name)
  assert(track:add_processor_by_index(effect, 0, nil, true) == 0, "the effect does not fit the track")
  connect(track, session:master_out():input())
  return effect
end

local function instrument_track(name, plugin)
  local info = found(ARDOUR.LuaAPI.new_plugin_info(plugin, ARDOUR.PluginType.VST3))
  local midi, stereo = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1), ARDOUR.ChanCount(ARDOUR.DataType("audio"), 2)
  -- No strict I/O: the track would drop its outputs and make them again, which aborts if Ardour has yet to free them.
  local track = session:new_midi_track(midi, stereo, false, info, nil, nil, 1, name, LAST, NORMAL, false):front()
  connect(track, session:master_out():input())
  return plugin_on(name)
end

-- A track that only the side chain of the plugin on the track `to` hears.
local function key_track(name, to)
  local plugin = plugin_on(to)
  local insert = plugin:to_insert()
  for pin = 0, 3 do
    local port = insert:plugin(0):describe_io_port(ARDOUR.DataType("audio"), true, pin)
    assert(port.is_sidechain == (pin >= 2), "Ardour does not see the last two inputs, and only those, as a side chain")
  end
  session:route_by_name(to):add_sidechain(plugin)
  connect(audio_track(name), insert:sidechain_input())
end

local function index_of(plugin, label)
  local ports = plugin:to_insert():plugin(0)
  for index = 0, ports:parameter_count() - 1 do
    if ports:parameter_label(index) == label then
      return index
    end
  end
  error("Ardour sees no parameter called " .. label)
end

-- A knob's position is from 0 to 1, and a switch's is the number of its step.
local function set(plugin, label, position)
  assert(ARDOUR.LuaAPI.set_processor_param(plugin, index_of(plugin, label), position), "cannot set " .. label)
end

-- Each point is a frame and a position. Ardour joins a knob's points with lines, and makes steps of an on-off switch's.
local function automate(plugin, label, points)
  local parameter = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, index_of(plugin, label))
  local control = plugin:to_automatable():automation_control(parameter, false)
  for _, point in ipairs(points) do
    control:alist():add(Temporal.timepos_t(point[1]), point[2], false, false)
  end
  control:set_automation_state(ARDOUR.AutoState.Play)
end

-- As a click on its light does. Ardour stops running a plugin that has no bypass parameter.
local function disable(plugin)
  plugin:to_insert():enable(false)
  assert(plugin:active() and not plugin:to_insert():enabled(), "Ardour sees no bypass parameter")
end

-- A value reaches the plugin with a block, and blocks run for certain only while the song moves.
local function play_a_little()
  local deadline = os.time() + PATIENCE
  -- Ardour can stop by itself in a new project's first blocks, so each second it is asked again.
  local function insist(what, request, is_done)
    local asked
    repeat
      assert(os.time() < deadline, "the transport does not " .. what)
      if asked ~= os.time() then
        asked = os.time()
        request(ARDOUR.TransportRequestSource.TRS_UI)
      end
      sleep(0.01)
    until is_done()
  end
  local goal = session:transport_sample() + 4 * session:get_block_size()
  insist("roll", function(by) session:request_roll(by) end, function() return session:transport_sample() > goal end)
  insist("stop", function(by) session:request_stop(false, false, by) end,
    function() return session:transport_stopped() end)
end

local function save()
  play_a_little()
  assert(session:save_state("", false, false, false, false, false) == 0, "Ardour cannot save the project")
  close_session()
  print("The project is saved.")
end

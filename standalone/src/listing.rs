//! Lists the audio and MIDI devices for a user.

use cpal::Device;

use crate::devices::{Direction, id, name, quietly};
use crate::{jack, midi};

/// The JACK server and the system's devices, as text for a terminal.
pub fn list_devices() -> String {
    let section = |title: &str, rows: Vec<String>| {
        format!("{title}\n  {}\n", if rows.is_empty() { "none".into() } else { rows.join("\n  ") })
    };
    let mut midi = midi::port_names();
    let server = match jack::connect("divisi") {
        Ok(client) => {
            midi.extend(jack::midi_sources(&client, ::jack::PortFlags::empty()));
            format!("running at {} Hz, with {} frames in a buffer", client.sample_rate(), client.buffer_size())
        }
        Err(error) => format!("{error:#}"),
    };
    let audio = |direction: Direction| {
        let row = |device: &Device| {
            let config = direction.preferred(device).ok()?;
            Some(format!(
                "{}  {} ({} channels, {} Hz)",
                id(device),
                name(device),
                config.channels(),
                config.sample_rate()
            ))
        };
        quietly(|| direction.devices().iter().filter_map(row).collect())
    };
    section("JACK", vec![server])
        + &section("Outputs, for --device", audio(Direction::Output))
        + &section("Inputs, for --input-device", audio(Direction::Input))
        + &section("MIDI ports, for --midi-port", midi)
}

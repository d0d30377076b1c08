//! The system's audio devices, and finding one by its name.

use anyhow::{Context, Result, bail};
use cpal::Device;
use cpal::traits::{DeviceTrait, HostTrait};

use crate::{DEFAULT_DEVICE, mentions};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

impl Direction {
    pub fn word(self) -> &'static str {
        if self == Direction::Input { "input" } else { "output" }
    }

    pub fn devices(self) -> Vec<Device> {
        let host = cpal::default_host();
        let devices = if self == Direction::Input { host.input_devices() } else { host.output_devices() };
        devices.into_iter().flatten().collect()
    }

    pub fn preferred(self, device: &Device) -> Result<cpal::SupportedStreamConfig, cpal::Error> {
        if self == Direction::Input { device.default_input_config() } else { device.default_output_config() }
    }

    pub fn supported(self, device: &Device) -> Result<Vec<cpal::SupportedStreamConfigRange>, cpal::Error> {
        Ok(match self {
            Direction::Input => device.supported_input_configs()?.collect(),
            Direction::Output => device.supported_output_configs()?.collect(),
        })
    }
}

/// Keeps ALSA from printing a line for every device that it tries and fails to open on this thread.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_os = "linux")]
    let _unread = alsa::Output::local_error_handler();
    work()
}

pub fn id(device: &Device) -> String {
    device.id().map(|id| id.id().into()).unwrap_or_default()
}

pub fn name(device: &Device) -> String {
    device.description().map_or_else(|_| id(device), |description| description.name().into())
}

/// The device with this id or this name, or else the only one with it in its name.
pub fn find(direction: Direction, wanted: &str) -> Result<Device> {
    let (host, word) = (cpal::default_host(), direction.word());
    if wanted == DEFAULT_DEVICE {
        let device =
            if direction == Direction::Input { host.default_input_device() } else { host.default_output_device() };
        return device.with_context(|| format!("there is no audio {word} device"));
    }
    let mut devices = direction.devices();
    let is_exact = |device: &Device| id(device) == wanted || name(device) == wanted;
    if let Some(index) = devices.iter().position(is_exact) {
        return Ok(devices.swap_remove(index));
    }
    devices.retain(|device| mentions(&name(device), wanted));
    match devices.len() {
        0 => bail!("there is no audio {word} device '{wanted}': `divisi play --list-devices` lists them"),
        1 => Ok(devices.remove(0)),
        _ => {
            let list: String = devices.iter().map(|device| format!("\n  {}  {}", id(device), name(device))).collect();
            bail!("'{wanted}' could be any of these {word} devices, so give its id:{list}")
        }
    }
}

//! A plugin's channels, and the ports that they are in.

use divisi_bundles::Manifest;

/// The channels of a plugin's ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Channels {
    /// Those of the main input.
    pub inputs: usize,
    pub side_chain: usize,
    pub outputs: usize,
    /// Whether the player gets the main input as a pair whatever the host has, and fits the program to stereo.
    pub is_fitted: bool,
}

/// One of a plugin's ports.
#[derive(Clone, Copy)]
pub struct Port {
    pub name: &'static str,
    pub channels: usize,
    pub is_main: bool,
    /// The channels that the player gets. A mono port that it gets as a pair is on both sides.
    pub gathered: usize,
}

impl Channels {
    /// The program's own channels, and then stereo if it is mono on either side. A loader has stereo, and then mono.
    pub fn offered(&Manifest { inputs, side_chain, outputs, is_loader, .. }: &Manifest) -> Vec<Channels> {
        let (inputs, side_chain) = (inputs - side_chain, if is_loader { inputs } else { side_chain });
        let own = Channels { inputs, side_chain, outputs, is_fitted: false };
        let even = |width| Channels { inputs: inputs.min(1) * width, side_chain, outputs: width, is_fitted: true };
        match is_loader {
            true => vec![even(2), even(1)],
            false if inputs <= 2 && outputs <= 2 && side_chain <= 2 && (inputs == 1 || outputs == 1) => {
                vec![own, even(2)]
            }
            false => vec![own],
        }
    }

    /// The input ports, or the output port.
    pub fn ports(self, is_input: bool) -> impl Iterator<Item = Port> {
        let port = |name, channels, is_main, gathered| Port { name, channels, is_main, gathered };
        let ports = match is_input {
            true => [
                port("Input", self.inputs, true, self.gathered_main()),
                port("Side chain", self.side_chain, false, self.gathered_side_chain()),
            ],
            false => [port("Output", self.outputs, true, self.outputs), port("", 0, false, 0)],
        };
        ports.into_iter().filter(|port| port.channels > 0)
    }

    pub fn gathered_main(self) -> usize {
        if self.is_fitted && self.inputs > 0 { 2 } else { self.inputs }
    }

    /// Hosts feed a side chain in mono or in stereo, as its source is.
    pub fn gathered_side_chain(self) -> usize {
        if self.side_chain == 1 && self.inputs <= 2 { 2 } else { self.side_chain }
    }

    /// The inputs that the player sees.
    pub fn gathered_inputs(self) -> usize {
        self.gathered_main() + self.gathered_side_chain()
    }
}

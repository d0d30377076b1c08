//! Keeps one JACK port for each of the program's channels, without stopping the sound.

use anyhow::{Context, Result};
use jack::{Client, Port, PortSpec, Unowned};
use rtrb::{Consumer, Producer, RingBuffer};

use super::process::Row;
use crate::pump::MOST_CHANNELS;

/// The other end of a [`Row`].
pub struct Ports<P> {
    prefix: &'static str,
    /// The full names of the ports that are to stay.
    pub names: Vec<String>,
    /// The same ports. One that leaves here is removed in a later call.
    pub handles: Vec<Port<Unowned>>,
    /// The ports that the audio thread has yet to give back.
    leaving: usize,
    changes: Producer<Option<Port<P>>>,
    returned: Consumer<Port<P>>,
}

impl<P: PortSpec + Default> Ports<P> {
    pub fn new(prefix: &'static str) -> (Ports<P>, Row<P>) {
        let ((send, changes), (returned, receive)) =
            (RingBuffer::new(2 * MOST_CHANNELS), RingBuffer::new(MOST_CHANNELS));
        let ports =
            Ports { prefix, names: Vec::new(), handles: Vec::new(), leaving: 0, changes: send, returned: receive };
        (ports, Row { ports: Vec::with_capacity(MOST_CHANNELS), changes, returned })
    }

    /// Moves towards so many ports. It takes another call to finish removing some.
    pub fn resize(&mut self, client: &Client, count: usize) -> Result<()> {
        while let Ok(port) = self.returned.pop() {
            self.leaving -= 1;
            client.unregister_port(port).context("JACK will not remove a port")?;
        }
        while self.names.len() > count && self.changes.push(None).is_ok() {
            self.names.pop();
            self.handles.pop();
            self.leaving += 1;
        }
        // A name is free only once its port has gone.
        while self.names.len() < count.min(MOST_CHANNELS) && self.leaving == 0 && !self.changes.is_full() {
            let name = format!("{}_{}", self.prefix, self.names.len() + 1);
            let port = client
                .register_port(&name, P::default())
                .with_context(|| format!("JACK has no room for the port {name}"))?;
            self.names.push(port.name()?);
            self.handles.push(port.clone_unowned());
            let _ = self.changes.push(Some(port));
        }
        Ok(())
    }
}

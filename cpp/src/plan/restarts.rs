//! What mends the pasts of filters that look ahead, once their settings have changed.

use divisi_compiler::op::Value;
use divisi_compiler::plan::{Mend, Restart};

use super::Writer;
use crate::text::{int, listed, put};

impl Writer<'_, '_> {
    /// Writes a function for each of a kernel's restarts. Gives the statements that call those that are due.
    pub(super) fn restarts(&mut self, index: usize) -> String {
        let (kernel, mut checks) = (&self.plan.kernels[index], String::new());
        for (at, Restart { settings, histories, mend }) in kernel.restarts.iter().enumerate() {
            let pairs = settings.iter().map(|&(at, seen)| (self.state.cell(seen), format!("s.settings[{at}]")));
            let (pairs, lanes) = (Vec::from_iter(pairs), kernel.step());
            let change = format!("{}, {}, {}", self.state.address(histories[0].0), pairs[0].0, pairs[0].1);
            put!(self.out, "static void mend{index}_{at}(State& s) {{");
            match mend {
                Mend::Clear => {
                    for &(past, state) in histories {
                        put!(
                            self.out,
                            "restart<{lanes}>({}, {});",
                            self.state.address(past),
                            self.state.address(state)
                        );
                    }
                }
                Mend::Ramp(factors) => {
                    let function = if factors[0].is_int() { "ramp_ints" } else { "ramp" };
                    let literal = |factor: &Value| match *factor {
                        Value::Int(factor) => int(factor),
                        Value::Real(factor) => format!("{factor:?}"),
                    };
                    put!(self.out, "{function}({change}, {{{}}});", listed(factors.iter().map(literal)));
                }
                Mend::Glide => put!(self.out, "glide<{lanes}>({change}, {});", pairs[1].1),
            }
            pairs.iter().for_each(|(seen, setting)| put!(self.out, "{seen} = {setting};"));
            put!(self.out, "}}\n");
            let tests = Vec::from_iter(pairs.iter().map(|(seen, setting)| format!("differs({seen}, {setting})")));
            put!(checks, "if ({}) mend{index}_{at}(s);", tests.join(" || "));
        }
        checks
    }
}

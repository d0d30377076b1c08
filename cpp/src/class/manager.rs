//! What `-mem` adds to a class: the methods that describe its memory to a `dsp_memory_manager`, and take it from there.

use crate::Settings;
use crate::plan::{Statics, Zone};
use crate::text::{filled, put};

/// Those methods, given the instance's `zones` that are apart, and the `accesses` of a frame to the rest of it.
pub fn methods(settings: &Settings, statics: &Statics, zones: &[Zone], accesses: [usize; 2]) -> String {
    let (class, parts) = (&settings.class, settings.namespace());
    let object = |name: &str, shape: &str, [reads, writes]: [usize; 2]| {
        format!("fManager->info(\"{name}\", dsp_memory_manager::kObj_ptr, 0, sizeof({shape}), {reads}, {writes});")
    };
    let array = |Zone { name, shape, accesses: [reads, writes], .. }: &Zone| {
        let shape = shape.replace("real", &format!("{parts}::real"));
        format!("{parts}::describe<{parts}::{shape}>(fManager, \"{name}\", {reads}, {writes});")
    };
    let (mut describing, mut releasing_tables) = (Vec::new(), String::new());
    for (table, filler) in &statics.filled {
        let filler = filler.as_ref().map(|space| format!("{parts}::Aligned<{parts}::{space}::State>"));
        describing.push(array(table));
        describing.extend(filler.map(|shape| object(&format!("{}_filler", table.name), &shape, [0; 2])));
        put!(releasing_tables, "{parts}::release(fManager, {parts}::{});", table.name);
    }
    describing.push(object(class, class, accesses));
    describing.extend(zones.iter().map(array));

    let [mut acquiring, mut releasing, mut copying, mut keeping] = [const { String::new() }; 4];
    for Zone { name, .. } in zones {
        put!(acquiring, "if (!{parts}::acquire(fManager, fState->{name})) return false;");
        put!(releasing, "{parts}::release(fManager, fState->{name});");
        put!(copying, "const auto {name} = &(*twin->fState->{name} = *fState->{name});");
        keeping += &format!("\ntwin->fState->{name} = {name};");
    }
    let places = [
        ("class", class),
        ("base", &settings.base),
        ("parts", &parts),
        ("count", &describing.len().to_string()),
        ("describing", &describing.join("\n")),
        ("releasing_tables", &releasing_tables),
        ("acquiring", &(acquiring + "return true;")),
        ("releasing", &releasing),
        ("cloning", &format!("{copying}twin->fState = fState;{keeping}")),
    ];
    filled(include_str!("managed.in"), &places)
}

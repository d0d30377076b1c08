//! The controls and meters: their zones, `buildUserInterface`, and the macros that `-uim` asks for.

use divisi_compiler::{Description, Group, GroupKind, Item, Widget, WidgetKind};

use crate::text::{finite, listed, put, quoted};

/// The members that hold each control and each meter, and the program that they are of.
pub struct Interface<'a> {
    description: &'a Description,
    pub controls: Vec<String>,
    pub meters: Vec<String>,
}

/// What a zone is named after, and what follows `add` in the name of the method that shows it.
fn names(kind: WidgetKind) -> (&'static str, &'static str) {
    match kind {
        WidgetKind::Button => ("Button", "Button"),
        WidgetKind::Checkbox => ("Checkbox", "CheckButton"),
        WidgetKind::VSlider => ("Vslider", "VerticalSlider"),
        WidgetKind::HSlider => ("Hslider", "HorizontalSlider"),
        WidgetKind::VBargraph => ("Vbargraph", "VerticalBargraph"),
        WidgetKind::HBargraph => ("Hbargraph", "HorizontalBargraph"),
        _ => ("Entry", "NumEntry"),
    }
}

/// A number of the host's type. One that is too large for a `float` would overflow there.
fn number(value: f64) -> String {
    let value = if value.is_nan() { 0.0 } else { value };
    match finite(value.clamp(f64::MIN, f64::MAX), true).unwrap_or_default() {
        text if (value as f32).is_finite() => format!("FAUSTFLOAT({text})"),
        text => format!("FAUSTFLOAT(sizeof(FAUSTFLOAT) > 4 ? {text} : {:?})", f64::from(f32::MAX).copysign(value)),
    }
}

/// What follows a widget's zone in the call that shows it.
fn numbers(widget: &Widget) -> String {
    let numbers = match widget.kind {
        WidgetKind::Button | WidgetKind::Checkbox => &[][..],
        WidgetKind::HBargraph | WidgetKind::VBargraph => &[widget.min, widget.max],
        _ => &[widget.init, widget.min, widget.max, widget.step],
    };
    numbers.iter().map(|&it| format!(", {}", number(it))).collect()
}

impl<'a> Interface<'a> {
    pub fn new(description: &'a Description) -> Self {
        let zones = |widgets: &[Widget]| {
            Vec::from_iter(widgets.iter().enumerate().map(|(at, widget)| format!("f{}{at}", names(widget.kind).0)))
        };
        Interface { description, controls: zones(&description.controls), meters: zones(&description.meters) }
    }

    fn all(&self) -> impl Iterator<Item = (&String, &Widget)> {
        self.controls.iter().zip(&self.description.controls).chain(self.meters.iter().zip(&self.description.meters))
    }

    /// The declarations of the zones.
    pub fn zones(&self) -> String {
        self.all().map(|(zone, widget)| format!("FAUSTFLOAT {zone} = 0; // {}\n", quoted(&widget.label))).collect()
    }

    /// The body of `instanceResetUserInterface`.
    pub fn resetting(&self) -> String {
        let controls = self.all().take(self.controls.len());
        controls.map(|(zone, widget)| format!("{zone} = {};\n", number(widget.init))).collect()
    }

    /// The body of `buildUserInterface`.
    pub fn building(&self) -> String {
        let mut out = String::new();
        self.group(&self.description.ui, &mut out);
        out
    }

    fn group(&self, group: &Group, out: &mut String) {
        let declare = |out: &mut String, zone: &str, meta: &[(String, String)]| {
            meta.iter().for_each(|(key, value)| put!(out, "ui->declare({zone}, {}, {});", quoted(key), quoted(value)));
        };
        let kind = match group.kind {
            GroupKind::Horizontal => "Horizontal",
            GroupKind::Tabs => "Tab",
            _ => "Vertical",
        };
        declare(out, "nullptr", &group.meta);
        put!(out, "ui->open{kind}Box({});", quoted(&group.label));
        for item in &group.items {
            let (zone, widget) = match *item {
                Item::Control(at) => (&self.controls[at], &self.description.controls[at]),
                Item::Meter(at) => (&self.meters[at], &self.description.meters[at]),
                Item::Group(ref inner) => {
                    self.group(inner, out);
                    continue;
                }
                // A sound is in the class, so the host has none to load.
                _ => continue,
            };
            declare(out, &format!("&{zone}"), &widget.meta);
            put!(out, "ui->add{}({}, &{zone}{});", names(widget.kind).1, quoted(&widget.label), numbers(widget));
        }
        put!(out, "ui->closeBox();");
    }

    /// The description for architecture files that define `FAUST_UIMACROS`.
    pub fn macros(&self, class: &str, options: &str) -> String {
        let Description { inputs, outputs, controls, meters, meta, .. } = self.description;
        let file = meta.iter().find(|(key, _)| key == "filename").map_or("", |(_, file)| file);
        let mut out = String::from("#ifdef FAUST_UIMACROS\n");
        // The third is misspelt as the architecture files have it.
        for (name, text) in [("FILE_NAME", file), ("CLASS_NAME", class), ("COMPILATION_OPIONS", options)] {
            put!(out, "#define FAUST_{name} {}", quoted(text));
        }
        for (name, count) in
            [("INPUTS", *inputs), ("OUTPUTS", *outputs), ("ACTIVES", controls.len()), ("PASSIVES", meters.len())]
        {
            put!(out, "#define FAUST_{name} {count}");
        }
        let mut entries = Vec::new();
        for (zone, widget) in self.all() {
            let path = quoted(widget.address.splitn(3, '/').last().unwrap_or_default());
            let kind = names(widget.kind).1.to_uppercase().replace("CHECKBUTTON", "CHECKBOX");
            put!(out, "FAUST_ADD{kind}({path}, {zone}{});", numbers(widget));
            let mut name = widget.label.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
            if !name.starts_with(|letter: char| !letter.is_ascii_digit()) {
                name.insert(0, '_');
            }
            let numbers = listed([widget.init, widget.min, widget.max, widget.step].map(number));
            entries.push(format!(" \\\np({kind}, {name}, {path}, {zone}, {numbers})"));
        }
        let (actives, passives) = entries.split_at(controls.len());
        put!(out, "#define FAUST_LIST_ACTIVES(p){}", actives.concat());
        put!(out, "#define FAUST_LIST_PASSIVES(p){}\n#endif\n", passives.concat());
        out
    }
}

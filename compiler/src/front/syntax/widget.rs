//! The kinds of widget and of group.

/// The primitive that made a widget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WidgetKind {
    /// `button`.
    Button,
    /// `checkbox`.
    Checkbox,
    /// `vslider`.
    VSlider,
    /// `hslider`.
    HSlider,
    /// `nentry`.
    NumEntry,
    /// `vbargraph`.
    VBargraph,
    /// `hbargraph`.
    HBargraph,
}

impl WidgetKind {
    /// The primitive's name.
    pub(crate) fn name(self) -> &'static str {
        match self {
            WidgetKind::Button => "button",
            WidgetKind::Checkbox => "checkbox",
            WidgetKind::VSlider => "vslider",
            WidgetKind::HSlider => "hslider",
            WidgetKind::NumEntry => "nentry",
            WidgetKind::VBargraph => "vbargraph",
            WidgetKind::HBargraph => "hbargraph",
        }
    }
}

/// How a group arranges its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GroupKind {
    /// `vgroup`.
    Vertical,
    /// `hgroup`.
    Horizontal,
    /// `tgroup`.
    Tabs,
}

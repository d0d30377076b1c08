//! The Performance panel: the size of reals, how the program is shared between threads, and its loop DAG.

use divisi_player::Remote;
use divisi_runtime::{Dsp, Engine, Precision, Scheduler};
use egui::{Align, Button, ComboBox, Layout, RichText, ScrollArea, Ui, UiBuilder};

use crate::dag::Picture;
use crate::status::load_bar;
use crate::{Host, count, theme};

const SCHEDULERS: [(Scheduler, &str, &str); 4] = [
    (Scheduler::Auto, "Auto", "Whichever measures fastest, on no more threads than pay"),
    (Scheduler::Serial, "Serial", "One task after another, on the audio thread"),
    (Scheduler::Static, "Static", "Layer by layer, with a barrier between layers"),
    (Scheduler::Steal, "Steal", "Each thread takes whatever is ready"),
];
const PRECISIONS: [(Precision, &str, &str); 2] = [
    (Precision::Single, "32 bits", "Faster, and enough for most programs"),
    (Precision::Double, "64 bits", "For very low filters, and for sums that run for long"),
];
const SETTINGS_WIDTH: f32 = 224.0;

#[derive(Default)]
pub struct Performance {
    /// The plan is kept so that no other can take its address.
    picture: Option<(Dsp, Picture)>,
}

impl Performance {
    /// Fills `ui`.
    pub fn show(&mut self, ui: &mut Ui, remote: &Remote, host: &dyn Host) {
        let Some(dsp) = remote.dsp() else {
            precision(ui, remote, host);
            ui.centered_and_justified(|ui| ui.weak("No program is playing."));
            return;
        };
        let rect = ui.available_rect_before_wrap();
        let (left, right) = rect.split_left_right_at_x(rect.left() + SETTINGS_WIDTH);
        ui.scope_builder(UiBuilder::new().max_rect(left), |ui| {
            precision(ui, remote, host);
            choices(ui, remote, host);
            ui.separator();
            threads(ui, remote, dsp.engine());
        });
        self.picture.take_if(|(shown, _)| !std::ptr::eq(shown.plan(), dsp.plan()));
        let (_, picture) = self.picture.get_or_insert_with(|| (dsp.clone(), Picture::new(dsp.loops())));
        ui.scope_builder(UiBuilder::new().max_rect(right.with_min_x(right.left() + 14.0)), |ui| picture.show(ui));
    }
}

/// An export keeps the reals that it was made with.
fn precision(ui: &mut Ui, remote: &Remote, host: &dyn Host) {
    if !host.opens_files() {
        return;
    }
    ui.horizontal(|ui| {
        ui.label(RichText::new("Reals").font(theme::TITLE).color(theme::ACCENT));
        for (precision, name, meaning) in PRECISIONS {
            let is_chosen = remote.precision() == precision;
            if ui.add(Button::new(name).selected(is_chosen)).on_hover_text(meaning).clicked() && !is_chosen {
                remote.set_precision(precision);
                host.settings_changed();
            }
        }
    });
}

fn choices(ui: &mut Ui, remote: &Remote, host: &dyn Host) {
    let mut settings = remote.settings();
    let before = (settings.scheduler, settings.threads);
    ui.label(RichText::new("Scheduler").font(theme::TITLE).color(theme::ACCENT));
    ui.horizontal(|ui| {
        for (scheduler, name, meaning) in SCHEDULERS {
            if ui.add(Button::new(name).selected(settings.scheduler == scheduler)).on_hover_text(meaning).clicked() {
                settings.scheduler = scheduler;
            }
        }
    });
    let name = |threads: Option<usize>| threads.map_or("One a core".into(), |threads| count(threads, "thread"));
    ui.add_enabled_ui(settings.scheduler != Scheduler::Serial, |ui| {
        ComboBox::from_label("Threads").selected_text(name(settings.threads)).show_ui(ui, |ui| {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            for threads in [None].into_iter().chain((1..=cores.clamp(2, 64)).map(Some)) {
                ui.selectable_value(&mut settings.threads, threads, name(threads));
            }
        });
    });
    if (settings.scheduler, settings.threads) != before {
        remote.set_settings(settings);
        host.settings_changed();
    }
}

fn threads(ui: &mut Ui, remote: &Remote, engine: Engine) {
    let load = remote.load();
    let scheduler =
        SCHEDULERS.iter().find(|(scheduler, ..)| *scheduler == load.scheduler).map_or("", |(_, name, _)| name);
    let engine = if engine == Engine::Jit { "JIT" } else { "interpreter" };
    ui.label(format!("{scheduler} on {}, with the {engine}", count(load.threads, "thread")));
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().interact_size.y = 14.0;
        for (index, &busy) in load.thread_loads.iter().enumerate() {
            ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
                load_bar(ui, &format!("Thread {}", index + 1), busy, 104.0)
            });
        }
        // A player that has not run yet has chosen nothing.
        if load.threads == 1
            && load.dsp > 0.0
            && let Some(why) = remote.why_one_thread()
        {
            ui.label(RichText::new(format!("One thread: {why}.")).color(theme::LABEL));
        }
    });
}

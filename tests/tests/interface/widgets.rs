//! Each kind of widget. The programs output their controls, so what is checked is what the DSP received.

use egui::{Event, Key, Modifiers, Role, Vec2, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

use crate::rig::Rig;

const CONTINUOUS: [&str; 4] = [r#"hslider("x""#, r#"vslider("x""#, r#"vslider("x[style:knob]""#, r#"nentry("x""#];
/// Up and to the right, which raises any of them.
const RAISE: Vec2 = vec2(20.0, -20.0);

fn each_continuous(check: impl Fn(&mut Rig)) {
    for widget in CONTINUOUS {
        println!("{widget}");
        check(&mut Rig::new(&format!("process = {widget}, 300, 0, 1000, 0.5);")));
    }
}

#[test]
fn a_drag_is_one_gesture_and_shift_makes_it_ten_times_finer() {
    each_continuous(|rig| {
        rig.drag("x", RAISE);
        let coarse = rig.heard() - 300.0;
        assert!(coarse > 30.0 && coarse < 300.0, "{coarse}");
        assert_eq!(rig.gestures(), "(=)");
        rig.send(Event::ModifiersChanged(Modifiers::SHIFT));
        rig.drag("x", RAISE);
        let fine = rig.heard() - 300.0 - coarse;
        assert!((fine - coarse / 10.0).abs() <= 1.0, "{coarse} {fine}");
        rig.send(Event::ModifiersChanged(Modifiers::NONE));
        rig.drag("x", -100.0 * RAISE);
        assert_eq!(rig.heard(), 0.0);
    });
}

#[test]
fn the_wheel_turns_and_a_double_click_resets() {
    each_continuous(|rig| {
        let rect = rig.rect("x");
        for place in [rect.center(), rect.center_bottom() - vec2(0.0, 8.0), rect.right_top() + vec2(-8.0, 8.0)] {
            rig.wheel(rect.center() + vec2(0.0, 6.0), 2.0);
            assert!([320.0, 301.0].contains(&rig.heard()), "{}", rig.heard());
            rig.click_at(place, 2);
            assert_eq!((rig.heard(), rig.gestures()), (300.0, "(=)(=)".into()));
        }
    });
}

#[test]
fn the_keyboard_steps_jumps_resets_and_types() {
    each_continuous(|rig| {
        rig.ui.get_by_label("x").focus();
        rig.settle();
        rig.ui.key_press_modifiers(Modifiers::SHIFT, Key::ArrowUp);
        rig.settle();
        assert_eq!(rig.heard(), 300.5);
        rig.key(Key::ArrowLeft);
        assert!(rig.heard() <= 300.0);
        for (key, value) in [(Key::End, 1000.0), (Key::Home, 0.0), (Key::Delete, 300.0)] {
            rig.key(key);
            assert_eq!(rig.heard(), value);
        }
        for (text, value) in
            [("42", 42.0), ("7,5", 7.5), ("0.25k", 250.0), ("1e9", 1000.0), ("-3", 0.0), ("5 apples", 0.0)]
        {
            rig.enter(text);
            assert_eq!(rig.heard(), value, "{text}");
        }
        assert_eq!(rig.gestures(), "(=)".repeat(10));
    });
}

#[test]
fn a_click_on_the_value_types_another_and_escape_keeps_it() {
    let mut rig = Rig::new(r#"process = vslider("x[style:knob][unit:Hz]", 440, 20, 20000, 1);"#);
    let value = rig.rect("x").center_bottom() - vec2(0.0, 8.0);
    assert_eq!(rig.ui.get_by_label("x").value().unwrap(), "440 Hz");
    rig.click_at(value, 1);
    rig.enter("1.5 kHz");
    assert_eq!(rig.heard(), 1500.0);
    rig.click_at(value, 1);
    rig.send(Event::Text("99".into()));
    rig.key(Key::Escape);
    assert_eq!(rig.heard(), 1500.0);
}

#[test]
fn a_logarithmic_knob_has_the_geometric_mean_half_way() {
    let mut rig = Rig::new(r#"process = vslider("x[style:knob][scale:log]", 10, 10, 1000, 1);"#);
    rig.drag("x", vec2(0.0, -100.0));
    assert_eq!(rig.heard(), 100.0);
}

#[test]
fn an_entry_has_buttons_for_its_steps() {
    let mut rig = Rig::new(r#"process = nentry("x", 4, 0, 10, 2);"#);
    rig.click_at(rig.rect("Increase x").center(), 2);
    assert_eq!(rig.heard(), 8.0);
    rig.click("Decrease x");
    assert_eq!(rig.heard(), 6.0);
}

#[test]
fn a_button_is_down_while_it_is_held_and_a_quick_click_is_heard() {
    let mut rig = Rig::new(r#"process = button("x");"#);
    let place = rig.rect("x").center();
    rig.button(place, true);
    rig.ui.run_steps(100);
    assert_eq!((rig.heard(), rig.gestures()), (1.0, "(=".into()));
    rig.button(place, false);
    rig.settle();
    assert_eq!((rig.heard(), rig.gestures()), (0.0, "=)".into()));

    let click = |pressed| Event::PointerButton {
        pos: place,
        button: egui::PointerButton::Primary,
        pressed,
        modifiers: Modifiers::NONE,
    };
    rig.ui.input_mut().events.extend([click(true), click(false)]);
    rig.ui.run_steps(2);
    assert_eq!(rig.heard(), 1.0);
    rig.settle();
    assert_eq!(rig.heard(), 0.0);
}

#[test]
fn checkboxes_menus_and_radio_buttons_choose() {
    let mut rig = Rig::new(
        r#"process = checkbox("on"), nentry("wave[style:menu{'sine':1;'saw':7}]", 1, 0, 9, 1),
            hslider("a[style:radio{'low':-1;'high':2.5}]", -1, -1, 3, 0.5), vslider("b[style:radio{'in':0;'out':3}]", 0, 0, 3, 1);"#,
    );
    for label in ["on", "wave", "saw", "high", "out"] {
        rig.click(label);
    }
    assert_eq!((rig.sound(), rig.gestures()), (vec![1.0, 7.0, 2.5, 3.0], "(=)".repeat(4)));
    assert!(!rig.shows("sine"), "the menu closes");
    rig.ui.get_by_label("on").focus();
    rig.key(Key::Space);
    assert_eq!(rig.heard(), 0.0);
}

#[test]
fn automation_moves_widgets_and_meters_follow_the_program() {
    let mut rig = Rig::new(
        r#"process = hslider("x", 0, -60, 0, 1) <: hbargraph("h[unit:dB]", -60, 0), vbargraph("v", -60, 0),
            hbargraph("led[style:led]", -60, 0), hbargraph("n[style:numerical]", -60, 0), vbargraph("flat[unit:dB]", 0, 0);"#,
    );
    rig.player.process(0, &[[]; 0], &mut [[]; 0], &[(0, divisi_player::Event::Control(0, -12.0))]);
    rig.sound();
    rig.ui.step();
    for label in ["x", "h", "v", "led", "n"] {
        assert_eq!(rig.ui.get_by_label(label).accesskit_node().numeric_value(), Some(-12.0), "{label}");
    }
    assert_eq!(rig.gestures(), "");
}

#[test]
fn groups_keep_fausts_order_and_metadata() {
    let mut rig = Rig::new(
        r#"process = hgroup("row", hslider("[2]a", 0, 0, 1, 1), hslider("[1]b[tooltip:Turn me]", 0, 0, 1, 1),
            checkbox("secret[hidden:1]"), vgroup("[3]column", checkbox("[1]z"), checkbox("[2]y")),
            vgroup("gone[hidden:1]", checkbox("inside")),
            tgroup("[4]pages", vgroup("one", checkbox("first")), vgroup("two", checkbox("second"))));"#,
    );
    assert!(rig.rect("b").right() < rig.rect("a").left() && rig.rect("a").right() < rig.rect("z").left());
    assert!(rig.rect("z").bottom() < rig.rect("y").top());
    assert!(!rig.shows("secret") && !rig.shows("inside"));
    assert!(rig.shows("first") && !rig.shows("second"));
    rig.click("two");
    rig.click("second");
    assert!(!rig.shows("first") && rig.sound()[7] == 1.0);

    assert!(!rig.shows("Turn me"));
    rig.send(Event::PointerMoved(rig.rect("b").center()));
    rig.ui.run_steps(60);
    assert!(rig.shows("Turn me"));
}

#[test]
fn loose_knobs_stand_in_rows_and_an_effect_shares_its_instruments_group() {
    let rig = Rig::new(r#"process = sum(i, 30, vslider("k%2i[style:knob]", 0, 0, 1, 0.1));"#);
    assert!(rig.rect("k 1").top() == rig.rect("k 0").top() && rig.rect("k29").top() > rig.rect("k 0").bottom());
    let rig = Rig::new(
        r#"declare options "[nvoices:2]"; process = button("gate") * checkbox("v:g/a") * checkbox("v:f/c");
        effect = _ * checkbox("v:g/b") * checkbox("v:h/d");"#,
    );
    assert!(rig.rect("b").left() == rig.rect("a").left() && rig.rect("b").top() > rig.rect("a").bottom());
}

#[test]
fn a_gesture_ends_when_the_window_closes_or_the_program_reloads() {
    let mut rig = Rig::new(r#"process = button("go"), hslider("x", 0, 0, 1, 0.01);"#);
    let end = rig.pull(rig.rect("x").center(), RAISE);
    assert_eq!(rig.gestures(), "(=");
    rig.folder.write("p.dsp", r#"process = button("go");"#);
    rig.remote.reload();
    rig.remote.wait();
    rig.settle();
    assert_eq!(rig.gestures(), ")");
    rig.button(end, false);

    rig.button(rig.rect("go").center(), true);
    rig.ui.state_mut().closed();
    assert_eq!((rig.heard(), rig.gestures()), (0.0, "(=)".into()));
}

#[test]
fn of_a_thousand_controls_only_those_in_sight_are_drawn_and_the_wheel_scrolls_past_them() {
    let mut rig = Rig::new(r#"process = sum(i, 1000, hslider("s%4i", 0, 0, 1, 0.01));"#);
    let drawn = |rig: &Rig| rig.ui.get_all_by_role(Role::Slider).count();
    assert!((10..40).contains(&drawn(&rig)), "{}", drawn(&rig));
    let label = rig.ui.get_all_by_role(Role::Slider).nth(2).unwrap().rect().left_top() + vec2(30.0, 5.0);
    for _ in 0..60 {
        rig.wheel(label, -20.3);
    }
    rig.settle();
    assert_eq!((rig.heard(), rig.gestures()), (0.0, String::new()));
    assert!((10..40).contains(&drawn(&rig)));
    rig.drag("s 999", 100.0 * RAISE);
    assert_eq!(rig.heard(), 1.0);
}

#[test]
fn odd_ranges_and_labels_are_drawn_and_operated() {
    let long = "word ".repeat(500);
    let mut rig = Rig::new(&format!(
        r#"process = hgroup("{long}", hslider("fixed", 1, 1, 1, 0), vslider("coarse", 5, 0, 10, 30),
            hslider("huge[style:knob][scale:log]", 0, -1e30, 1e30, 0), nentry("bad menu[style:menu{{'a'}}]", 0, 0, 1, 1),
            checkbox("{long}"), (0 : hbargraph("wide[unit:dB]", -1e30, 1e30)), (0 : vbargraph("upside down[unit:dB]", 6, -60)));"#
    ));
    for label in ["fixed", "coarse", "huge", "bad menu"] {
        rig.drag(label, RAISE);
        rig.wheel(rig.rect(label).center(), -1.0);
    }
    assert!(rig.sound().iter().all(|sample| sample.is_finite()));
    assert!(rig.ui.get_by_role(Role::CheckBox).rect().width() < 260.0, "a long label is cut short");
}

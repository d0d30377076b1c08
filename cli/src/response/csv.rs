//! The response as two tables side by side: one by frequency, and one by time.

use divisi_gui::response::Response;

/// Below the end of the shorter table, its cells are empty.
pub fn table(response: &Response) -> String {
    let channels = &response.channels;
    let mut heading = vec!["frequency_hz".to_owned()];
    heading.extend(channels.iter().flat_map(|it| ["db", "degrees"].map(|unit| format!("out{}_{unit}", it.output))));
    heading.push("time_ms".into());
    heading.extend(channels.iter().map(|channel| format!("out{}_impulse", channel.output)));
    let mut text = heading.join(",") + "\n";

    let points = channels.first().map_or(&[][..], |channel| &channel.points);
    let frames = channels.iter().map(|channel| channel.impulse.len()).fold(1, usize::max);
    for row in 0..frames.max(points.len()) {
        let mut cells = vec![points.get(row).map(|point| point.frequency)];
        for point in channels.iter().map(|channel| channel.points.get(row)) {
            cells.extend([point.map(|point| rounded(point.level)), point.map(|point| rounded(point.phase))]);
        }
        cells.push((row < frames).then(|| rounded(1e3 * row as f64 / f64::from(response.rate))));
        let by_frequency = cells.into_iter().map(|cell| cell.map_or(String::new(), |number| number.to_string()));
        let samples = channels.iter().map(|channel| match channel.impulse.get(row) {
            _ if row >= frames => String::new(),
            None | Some(0.0) => "0".into(),
            Some(sample) => format!("{sample:.8e}"),
        });
        text += &(by_frequency.chain(samples).collect::<Vec<_>>().join(",") + "\n");
    }
    text
}

/// To six places, and never -0.
fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6 + 0.0
}

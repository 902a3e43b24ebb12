//! The results as an SVG bar chart.

use super::Row;
use std::fmt::Write;

/// Where the bars start, and the length of one that just meets its target, in pixels.
const LEFT: f64 = 520.0;
const TARGET_WIDTH: f64 = 160.0;

/// One bar for each row with a target, as a share of what that target allows.
pub fn chart(rows: &[Row]) -> String {
    let bars: Vec<(&Row, f64)> = rows.iter().filter_map(|row| Some((row, row.share_of_target()?))).collect();
    let (height, target_x) = (40 + 20 * bars.len(), LEFT + TARGET_WIDTH);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='920' height='{height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='920' height='{height}' fill='white'/>\n\
         <text x='{target_x}' y='16' text-anchor='middle'>target (shorter is better)</text>\n"
    );
    for ((row, share), y) in bars.into_iter().zip((28..).step_by(20)) {
        let width = TARGET_WIDTH * share.clamp(0.0, 2.0);
        let color = if row.is_met() == Some(true) { "#3b7dbf" } else { "#d9822b" };
        let (text_y, label_x, value_x) = (y + 11, LEFT - 8.0, (LEFT + width).max(target_x) + 6.0);
        let baseline = row.baseline.as_ref().map_or("", |(name, _)| name);
        let label = format!("{} / {baseline}", row.what).replace('&', "&amp;").replace('<', "&lt;").replace('`', "");
        writeln!(
            svg,
            "<text x='{label_x}' y='{text_y}' text-anchor='end'>{label}</text>\
             <rect x='{LEFT}' y='{y}' width='{width:.0}' height='14' fill='{color}'/>\
             <text x='{value_x:.0}' y='{text_y}'>{}</text>",
            row.median.text(&row.unit)
        )
        .unwrap();
    }
    svg + &format!("<line x1='{target_x}' y1='22' x2='{target_x}' y2='{}' stroke='black'/>\n</svg>\n", height - 6)
}

//! One figure beside its baseline and its target. This is also the layout of performance.json.

use crate::process::{Failure, Result};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// Reported for the record.
    None,
    /// At most this many times the baseline.
    Within(f64),
    /// At least this many times as fast as the baseline.
    Faster(f64),
    /// At least this many times the baseline.
    AtLeast(f64),
}

/// A number, or the word for why there is none.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Figure {
    Number(f64),
    Missing(Failure),
}

impl From<Result<f64>> for Figure {
    fn from(measured: Result<f64>) -> Self {
        measured.map_or_else(Self::Missing, Self::Number)
    }
}

impl Figure {
    pub fn text(self, unit: &str) -> String {
        match self {
            Self::Number(value) => {
                let decimals = usize::from(value.abs() < 100.0) + usize::from(value.abs() < 10.0);
                format!("{value:.decimals$} {unit}")
            }
            Self::Missing(Failure::Refused) => "refused".into(),
            Self::Missing(Failure::Crashed) => "**crashed**".into(),
        }
    }
}

/// How far a frame is from the image that it should match, by the image metric.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ImageError {
    /// The mean error, in 8-bit levels.
    pub mean: f32,
    /// The share of blocks that are more than 16 levels off.
    pub outliers: f32,
    /// The largest mean that passes, if there is one. The outliers must then pass the metric too.
    pub limit: Option<f32>,
}

impl ImageError {
    fn passes(self) -> bool {
        let Self { mean, outliers, limit } = self;
        limit.is_none_or(|limit| mean <= limit && s72_testkit::Difference { mean, outliers }.passes())
    }

    fn text(self) -> String {
        format!("{:.2} levels, {:.1}% outliers", self.mean, 100.0 * self.outliers)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// The group that measured it, which a later run of that group replaces.
    #[serde(default)]
    pub group: String,
    #[serde(default)]
    pub conditions: String,
    pub what: String,
    pub unit: String,
    pub median: Figure,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<ImageError>,
    pub baseline: Option<(String, Figure)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_error: Option<ImageError>,
    pub target: Target,
}

impl Row {
    pub fn versus(&mut self, name: &str, baseline: Result<f64>, target: Target) -> &mut Self {
        (self.baseline, self.target) = (Some((name.into(), baseline.into())), target);
        self
    }

    fn ratio(&self) -> Option<f64> {
        match (self.median, self.baseline.as_ref()?.1) {
            (Figure::Number(median), Figure::Number(baseline)) => Some(median / baseline),
            _ => None,
        }
    }

    /// How much of what the target allows is used: more than 1 misses it.
    pub fn share_of_target(&self) -> Option<f64> {
        let ratio = self.ratio()?;
        match self.target {
            Target::None => None,
            Target::Within(most) => Some(ratio / most),
            Target::Faster(least) => Some(ratio * least),
            Target::AtLeast(least) => Some(least / ratio),
        }
    }

    /// Whether every target is met, unless there is none or its baseline has failed.
    pub fn is_met(&self) -> Option<bool> {
        if matches!(self.median, Figure::Missing(_)) {
            return (!matches!(self.target, Target::None)).then_some(false);
        }
        let image = self.error.filter(|error| error.limit.is_some()).map(ImageError::passes);
        [self.share_of_target().map(|share| share <= 1.0), image].into_iter().flatten().reduce(|a, b| a && b)
    }

    /// What, median, image error, baseline, ratio and target.
    pub fn cells(&self) -> [String; 6] {
        let baseline = self.baseline.as_ref().map(|(name, figure)| {
            let error = self.baseline_error.map(|error| format!(" ({})", error.text()));
            format!("{name}: {}{}", figure.text(&self.unit), error.unwrap_or_default())
        });
        let ratio = self.ratio().map(|ratio| match self.target {
            Target::Faster(_) => format!("{:.1}x as fast", ratio.recip()),
            _ => format!("{ratio:.2}x"),
        });
        let goal = match self.target {
            Target::None => None,
            Target::Within(times) => Some(format!("at most {times}x")),
            Target::Faster(times) => Some(format!("{times}x as fast")),
            Target::AtLeast(times) => Some(format!("at least {times}x")),
        };
        let limit = self.error.and_then(|error| error.limit).map(|limit| format!("error at most {limit}"));
        let verdict = self.is_met().map(|is_met| if is_met { "met" } else { "**missed**" }.to_owned());
        [
            self.what.clone(),
            self.median.text(&self.unit),
            self.error.map(ImageError::text).unwrap_or_default(),
            baseline.unwrap_or_default(),
            ratio.unwrap_or_default(),
            [goal, limit, verdict].into_iter().flatten().collect::<Vec<_>>().join(", "),
        ]
    }
}

//! A picture of a template, laid out by the coordinates in its file and coloured as in UPPAAL's editor.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::input::{Label, Location, Model, Point, Template, Transition, Urgency};

const RADIUS: f64 = 12.0;
/// How far from a nail an edge begins to bend.
const BEND: f64 = 12.0;
const ARROW_LENGTH: f64 = 10.0;
const FONT_SIZE: f64 = 13.0;
/// UPPAAL's editor sets labels 17 units apart, so files are laid out for that.
const LINE_HEIGHT: f64 = 17.0;
/// A generous mean width of a character, to keep labels within the picture in any sans-serif font.
const CHARACTER_WIDTH: f64 = 0.62 * FONT_SIZE;
const MARGIN: f64 = 16.0;
/// The length of arc between locations that have no coordinates, which are set on a circle.
const SPACING: f64 = 220.0;
/// How far an edge without nails swerves if it is a loop, or if it would lie on another.
const SWERVE: f64 = 30.0;

impl Model {
    /// Draws a template as an SVG document.
    ///
    /// # Errors
    /// If the model has no template of this name.
    pub fn svg(&self, template: &str) -> Result<String> {
        let found = self.templates.iter().find(|candidate| candidate.name == template);
        let found = found
            .ok_or_else(|| Error::input(format!("there is no template `{template}`")).in_file(&self.file))?;
        let centres = centres(found);
        let mut canvas = Canvas::new(centres[0]);
        for (index, transition) in found.transitions.iter().enumerate() {
            canvas.edge(transition, &route(found, index, &centres));
        }
        for (index, location) in found.locations.iter().enumerate() {
            canvas.location(location, centres[index], index == found.initial);
        }
        Ok(canvas.finish(template))
    }
}

impl Point {
    fn moved(self, right: f64, down: f64) -> Self {
        Self { x: self.x + right, y: self.y + down }
    }

    fn distance(self, other: Self) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }

    /// The point that lies `along` the way to `other`, and `aside` to the left of it.
    fn toward(self, other: Self, along: f64, aside: f64) -> Self {
        let angle = (other.y - self.y).atan2(other.x - self.x);
        self.moved(along * angle.cos() + aside * angle.sin(), along * angle.sin() - aside * angle.cos())
    }

    fn pair(self) -> String {
        format!("{:.1},{:.1}", self.x, self.y)
    }
}

fn centres(template: &Template) -> Vec<Point> {
    let count = template.locations.len() as f64;
    let on_circle = |index: usize| {
        let (angle, radius) = (TAU * index as f64 / count, SPACING * count.max(3.0) / TAU);
        Point { x: -radius * angle.cos(), y: -radius * angle.sin() }
    };
    template
        .locations
        .iter()
        .enumerate()
        .map(|(index, location)| location.position.unwrap_or_else(|| on_circle(index)))
        .collect()
}

/// The points of an edge, from the centre of its source to that of its target.
fn route(template: &Template, index: usize, centres: &[Point]) -> Vec<Point> {
    let edge = &template.transitions[index];
    let (source, target) = (centres[edge.source], centres[edge.target]);
    let straight = |from, to| {
        move |other: &&Transition| other.nails.is_empty() && (other.source, other.target) == (from, to)
    };
    let earlier = template.transitions[..index].iter().filter(straight(edge.source, edge.target)).count();
    let opposed = template.transitions.iter().any(|other| straight(edge.target, edge.source)(&other));
    let swerve = SWERVE * (earlier + usize::from(opposed)) as f64;
    let nails = match edge.nails.as_slice() {
        [] if edge.source == edge.target => {
            [-1.0, 1.0].map(|side| source.moved(side * swerve * 0.7, -SWERVE - swerve)).into()
        }
        [] if swerve > 0.0 => vec![source.toward(target, source.distance(target) / 2.0, swerve)],
        nails => nails.to_vec(),
    };
    [vec![source], nails, vec![target]].concat()
}

fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(char::is_control, " ")
}

struct Canvas {
    shapes: String,
    /// Drawn last, so that no line hides a word.
    words: String,
    top_left: Point,
    bottom_right: Point,
}

impl Canvas {
    fn new(start: Point) -> Self {
        Self { shapes: String::new(), words: String::new(), top_left: start, bottom_right: start }
    }

    fn include(&mut self, point: Point) {
        self.top_left = Point { x: self.top_left.x.min(point.x), y: self.top_left.y.min(point.y) };
        self.bottom_right =
            Point { x: self.bottom_right.x.max(point.x), y: self.bottom_right.y.max(point.y) };
    }

    fn edge(&mut self, transition: &Transition, route: &[Point]) {
        let (last_turn, target) = (route[route.len() - 2], route[route.len() - 1]);
        let mut path = format!("M{}", route[0].toward(route[1], RADIUS, 0.0).pair());
        for corner in route.windows(3) {
            let near =
                |other: Point| corner[1].toward(other, BEND.min(corner[1].distance(other) / 2.0), 0.0).pair();
            path += &format!(" L{} Q{} {}", near(corner[0]), corner[1].pair(), near(corner[2]));
            self.include(corner[1]);
        }
        let at = |back: f64, aside: f64| target.toward(last_turn, RADIUS + back, aside).pair();
        let (tip, base) = (at(0.0, 0.0), at(ARROW_LENGTH, 0.0));
        let wings = [0.4, -0.4].map(|side| at(ARROW_LENGTH, side * ARROW_LENGTH)).join(" ");
        self.shapes +=
            &format!("<path d=\"{path} L{base}\" fill=\"none\" stroke=\"#333\" stroke-width=\"1.2\"/>\n");
        self.shapes += &format!("<polygon points=\"{tip} {wings}\" fill=\"#333\"/>\n");

        let (before, after) = (route[(route.len() - 1) / 2], route[route.len() / 2]);
        let Transition { select, guard, sync, update, .. } = transition;
        let labels = [(select, "#8a6d00"), (guard, "#1b7a2b"), (sync, "#00788a"), (update, "#2a3fb0")];
        let middle = before.toward(after, before.distance(after) / 2.0, 0.0);
        let lines: usize = labels.iter().map(|(label, _)| label.text().lines().count()).sum();
        let above = if middle.y <= route[0].y.midpoint(target.y) { lines as f64 * LINE_HEIGHT } else { 0.0 };
        self.labels(&labels, middle.moved(4.0, -above));
    }

    fn location(&mut self, location: &Location, centre: Point, is_initial: bool) {
        let Point { x, y } = centre;
        for radius in [RADIUS, RADIUS - 3.0].into_iter().take(if is_initial { 2 } else { 1 }) {
            self.shapes += &format!(
                "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"#dde4f7\" stroke=\"#333\" stroke-width=\"1.2\"/>\n"
            );
        }
        let mark = match location.urgency {
            Urgency::Urgent => Some('U'),
            Urgency::Committed => Some('C'),
            Urgency::Normal | Urgency::Branchpoint => None,
        };
        if let Some(mark) = mark {
            let baseline = y + 0.36 * FONT_SIZE;
            self.shapes += &format!(
                "<text x=\"{x:.1}\" y=\"{baseline:.1}\" text-anchor=\"middle\" font-weight=\"bold\">{mark}</text>\n"
            );
        }
        self.include(centre.moved(-RADIUS, -RADIUS));
        self.include(centre.moved(RADIUS, RADIUS));
        self.labels(
            &[(&location.name, "#7a1238"), (&location.invariant, "#9a2fa8")],
            centre.moved(RADIUS, RADIUS / 2.0),
        );
    }

    /// A label's position is its top left corner. Those without one are stacked from `free` down.
    fn labels(&mut self, labels: &[(&Label, &str)], mut free: Point) {
        for (label, colour) in labels {
            let mut corner = label.position.unwrap_or(free);
            for line in label.text().lines().map(str::trim) {
                let (x, y, text) = (corner.x, corner.y + FONT_SIZE, escaped(line));
                self.words += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" fill=\"{colour}\">{text}</text>\n");
                self.include(corner);
                corner = corner.moved(0.0, LINE_HEIGHT);
                self.include(corner.moved(line.chars().count() as f64 * CHARACTER_WIDTH, 0.0));
            }
            if label.position.is_none() {
                free = corner;
            }
        }
    }

    fn finish(self, title: &str) -> String {
        let Point { x, y } = self.top_left.moved(-MARGIN, -MARGIN);
        let (width, height) = (self.bottom_right.x + MARGIN - x, self.bottom_right.y + MARGIN - y);
        let (title, Self { shapes, words, .. }) = (escaped(title), self);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"{x:.0} {y:.0} {width:.0} {height:.0}\" \
             width=\"{width:.0}\" height=\"{height:.0}\" font-family=\"Helvetica, Arial, sans-serif\" \
             font-size=\"{FONT_SIZE}\">\n<title>{title}</title>\n\
             <rect x=\"{x:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" fill=\"#fff\"/>\n{shapes}\
             <g stroke=\"#fff\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\">\n{words}</g>\n</svg>\n"
        )
    }
}

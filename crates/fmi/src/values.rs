//! Getting and setting variables of every numeric type as `f64`.
#![allow(unsafe_code)]

use std::ffi::{CString, c_int, c_void};

use crate::binary::Function;
use crate::instance::invoke;
use crate::{Description, Error, Instance, Kind, Mode, Result};

/// Some numeric variables, to be read with one call for each type.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    groups: Vec<Group>,
}

#[derive(Clone, Debug)]
struct Group {
    kind: Kind,
    references: Vec<u32>,
    /// For each value that the call gives, its variable and its place among all that are read.
    places: Vec<(usize, usize)>,
}

impl Selection {
    /// Selects variables by their numbers. Their values are read in this order, each array as a whole.
    pub fn new(description: &Description, variables: impl IntoIterator<Item = usize>) -> Self {
        let (mut groups, mut places) = (Vec::<Group>::new(), 0..);
        for number in variables {
            let variable = &description.variables[number];
            let found = groups.iter().position(|group| group.kind == variable.kind).unwrap_or_else(|| {
                groups.push(Group { kind: variable.kind, references: Vec::new(), places: Vec::new() });
                groups.len() - 1
            });
            groups[found].references.push(variable.reference);
            groups[found].places.extend(places.by_ref().take(variable.size()).map(|place| (number, place)));
        }
        Self { groups }
    }
}

/// Runs `$body` with `$native` as the type in which an instance holds values of a kind.
macro_rules! with_native {
    ($instance:expr, $kind:expr, $native:ident => $body:expr) => {
        with_native!($instance, $kind, $native => $body;
            (Kind::Float64, _) => f64, (Kind::Float32, _) => f32, (Kind::Int8, _) => i8, (Kind::Int16, _) => i16,
            (Kind::UInt8, _) | (Kind::Boolean, false) => u8, (Kind::UInt16, _) => u16, (Kind::UInt32, _) => u32,
            (Kind::Int32, _) | (Kind::Boolean | Kind::Enumeration, true) => i32,
            (Kind::Int64, _) | (Kind::Enumeration, false) => i64, (Kind::UInt64, _) => u64)
    };
    ($instance:expr, $kind:expr, $native:ident => $body:expr; $($pattern:pat => $type:ty),*) => {
        match ($kind, $instance.is_two()) {
            $($pattern => { type $native = $type; $body })*
            (kind, _) => Err(Error(format!("a variable of type {kind} has no value as a number"))),
        }
    };
}

/// A buffer as `length` zeros of a native type.
fn as_native<T: Copy + Default>(buffer: &mut Vec<u64>, length: usize) -> &mut [T] {
    buffer.clear();
    buffer.resize(length, 0);
    // SAFETY: `T` is a plain number no larger and no more aligned than `u64`, valid with any bits.
    unsafe { std::slice::from_raw_parts_mut(buffer.as_mut_ptr().cast(), length) }
}

#[allow(clippy::unnecessary_cast, reason = "the casts are generic over the native type")]
impl Instance {
    /// Reads the selected variables.
    pub fn get(&self, selection: &Selection, values: &mut [f64]) -> Result<()> {
        let is_legal = match self.mode() {
            Mode::Initialization | Mode::Event | Mode::Continuous | Mode::Step | Mode::StepFailed => true,
            Mode::Instantiated => !self.is_two(),
            Mode::Configuration | Mode::Failed | Mode::Lost => false,
        };
        let mut buffer = self.buffer.borrow_mut();
        for Group { kind, references, places } in &selection.groups {
            with_native!(self, *kind, Native => {
                let natives = as_native::<Native>(&mut buffer, places.len());
                self.access(&self.binary.accessors(*kind)[0], is_legal, references, natives).map(|()| {
                    places.iter().zip(natives).for_each(|(&(_, place), native)| values[place] = *native as f64);
                })
            })?;
            if !kind.is_real() {
                self.check_whole(*kind, places, values)?;
            }
        }
        Ok(())
    }

    /// Makes each true boolean 1, and refuses integers that have lost digits.
    fn check_whole(&self, kind: Kind, places: &[(usize, usize)], values: &mut [f64]) -> Result<()> {
        let (least, greatest) = kind.range().unwrap_or_default();
        for &(variable, place) in places {
            if kind == Kind::Boolean {
                values[place] = f64::from(values[place] != 0.0);
            } else if !(least..=greatest).contains(&values[place]) {
                let name = &self.description().variables[variable].name;
                return Err(Error(format!(
                    "`{name}` is about {:e}; integers are exact only below 2^53",
                    values[place]
                )));
            }
        }
        Ok(())
    }

    /// Writes all values of one numeric variable.
    pub fn set(&self, variable: usize, values: &[f64]) -> Result<()> {
        let variable = &self.description().variables[variable];
        assert_eq!(values.len(), variable.size(), "a variable is set as a whole");
        if let Some(objection) = values.iter().find_map(|&value| variable.objection(value)) {
            return Err(Error(format!("`{}` {objection}", variable.name)));
        }
        let (mut buffer, is_legal) = (self.buffer.borrow_mut(), self.may_set(variable.is_continuous));
        with_native!(self, variable.kind, Native => {
            let natives = as_native::<Native>(&mut buffer, values.len());
            natives.iter_mut().zip(values).for_each(|(native, &value)| *native = value as Native);
            self.access(&self.binary.accessors(variable.kind)[1], is_legal, &[variable.reference], natives)
        })
    }

    /// Writes a string variable. Each element of an array gets the same text.
    pub fn set_text(&self, variable: usize, text: &str) -> Result<()> {
        let variable = &self.description().variables[variable];
        let text = CString::new(text).map_err(|_| Error(format!("`{}` cannot hold a NUL", variable.name)))?;
        let (setter, mut texts) =
            (&self.binary.accessors(Kind::String)[1], vec![text.as_ptr(); variable.size()]);
        self.access(setter, self.may_set(false), &[variable.reference], &mut texts)
    }

    fn may_set(&self, is_continuous: bool) -> bool {
        match self.mode() {
            Mode::Instantiated | Mode::Configuration | Mode::Initialization | Mode::Event | Mode::Step => {
                true
            }
            Mode::Continuous => is_continuous,
            Mode::StepFailed | Mode::Failed | Mode::Lost => false,
        }
    }

    /// Calls a getter or a setter whose values are of type `T`. FMI 3 added their count.
    #[inline]
    fn access<T>(
        &self,
        function: &Function,
        is_legal: bool,
        references: &[u32],
        values: &mut [T],
    ) -> Result<()> {
        let (address, count, length) = (self.admit(function, is_legal)?, references.len(), values.len());
        let (references, values) = (references.as_ptr(), values.as_mut_ptr());
        let status = match self.is_two() {
            true => invoke!(
                address => c_int, self.handle => *mut c_void, references => *const u32, count => usize,
                values => *mut T,
            ),
            false => invoke!(
                address => c_int, self.handle => *mut c_void, references => *const u32, count => usize,
                values => *mut T, length => usize,
            ),
        };
        self.judge(function, status)
    }
}

//! Types, variables, functions and the system definition, in today's syntax and in that of UPPAAL 3.

use super::ast::{
    Declaration, Declarator, Dimension, Function, Initialiser, Instance, Parameter, Qualifiers, Type,
    TypeKind, Variables,
};
use super::parser::Parser;
use crate::error::{Error, Result};

const TYPE_WORDS: [&str; 12] = [
    "const",
    "meta",
    "urgent",
    "broadcast",
    "int",
    "bool",
    "clock",
    "chan",
    "void",
    "scalar",
    "struct",
    "double",
];

impl Parser<'_> {
    pub(crate) fn declarations(&mut self) -> Result<Vec<Declaration>> {
        let mut declarations = Vec::new();
        while !self.at_end() {
            self.refuse_extensions()?;
            match (self.text(0), self.text(1)) {
                (";", _) => self.advance(),
                // Neither changes what the model does.
                ("gantt" | "progress", "{") => self.skip_section()?,
                ("system", _) => declarations.push(self.system()?),
                ("typedef", _) => declarations.push(Declaration::Types(self.type_definitions()?)),
                (_, "=" | ":=" | "(") if self.is_name(0) => declarations.push(self.instance()?),
                _ => declarations.push(self.variables_or_function()?),
            }
        }
        Ok(declarations)
    }

    fn refuse_extensions(&self) -> Result<()> {
        let features = match (self.text(0), self.text(1), self.text(2)) {
            ("chan", "priority", next) if next != ";" => "channel priorities",
            ("import", "", _) => "external functions (`import`)",
            ("dynamic", _, "(") => "dynamic processes",
            ("process", _, "(" | "{") => "templates in text form (`process`)",
            ("before_update" | "after_update", "{", _) => "`before_update` and `after_update`",
            ("IO", _, "{") => "ECDAR input and output declarations (`IO`)",
            _ => return Ok(()),
        };
        Err(Error::unsupported(features))
    }

    fn skip_section(&mut self) -> Result<()> {
        while !self.at_end() && self.text(0) != "}" {
            self.advance();
        }
        self.expect("}")
    }

    fn system(&mut self) -> Result<Declaration> {
        let line = self.line();
        self.advance();
        let names = self.list(Self::name)?;
        if self.text(0) == "<" {
            return Err(Error::unsupported("process priorities"));
        }
        self.expect(";")?;
        Ok(Declaration::System { names, line })
    }

    fn instance(&mut self) -> Result<Declaration> {
        let line = self.line();
        let name = self.name()?;
        let parameters =
            if self.text(0) == "(" { self.between("(", ")", Self::parameters)? } else { Vec::new() };
        if !self.accept(":=") {
            self.expect("=")?;
        }
        let (template, arguments) = (self.name()?, self.arguments()?);
        self.expect(";")?;
        Ok(Declaration::Instance(Instance { name, line, parameters, template, arguments }))
    }

    fn variables_or_function(&mut self) -> Result<Declaration> {
        if self.at_untyped_constant() {
            return self.untyped_constants().map(Declaration::Variables);
        }
        let base = self.type_name()?;
        if self.text(1) != "(" {
            return self.variables(base).map(Declaration::Variables);
        }
        let name = self.name()?;
        let parameters = self.between("(", ")", Self::parameters)?;
        Ok(Declaration::Function(Function { name, result: base, parameters, body: self.block()? }))
    }

    /// UPPAAL 3 writes `const N 5;`, and `const id` for a parameter.
    fn at_untyped_constant(&self) -> bool {
        self.text(0) == "const" && self.is_name(1) && !self.is_name(2) && self.text(2) != "&"
    }

    fn untyped_constant(&mut self) -> Type {
        let line = self.line();
        self.advance();
        Type { qualifiers: Qualifiers { constant: true, ..Qualifiers::default() }, kind: TypeKind::Int, line }
    }

    fn untyped_constants(&mut self) -> Result<Variables> {
        let base = self.untyped_constant();
        let declarators = self.list(|parser| {
            let declarator = parser.declarator()?;
            Ok(Declarator { initialiser: Some(parser.initialiser()?), ..declarator })
        })?;
        self.expect(";")?;
        Ok(Variables { base, declarators })
    }

    pub(super) fn type_definitions(&mut self) -> Result<Variables> {
        self.advance();
        self.fields()
    }

    /// Declarators without initialisers, after their type.
    fn fields(&mut self) -> Result<Variables> {
        let base = self.type_name()?;
        let declarators = self.list(Self::declarator)?;
        self.expect(";")?;
        Ok(Variables { base, declarators })
    }

    pub(super) fn variables(&mut self, base: Type) -> Result<Variables> {
        let declarators = self.list(|parser| {
            let mut declarator = parser.declarator()?;
            if parser.accept("=") || parser.accept(":=") {
                declarator.initialiser = Some(parser.initialiser()?);
            }
            Ok(declarator)
        })?;
        self.expect(";")?;
        Ok(Variables { base, declarators })
    }

    fn declarator(&mut self) -> Result<Declarator> {
        let line = self.line();
        let name = self.name()?;
        let mut dimensions = Vec::new();
        while self.text(0) == "[" {
            dimensions.push(self.between("[", "]", |parser| match parser.at_type() {
                true => parser.type_name().map(Dimension::Domain),
                false => parser.expression().map(Dimension::Size),
            })?);
        }
        Ok(Declarator { name, line, dimensions, initialiser: None })
    }

    fn initialiser(&mut self) -> Result<Initialiser> {
        if self.is_name(0) && self.text(1) == ":" {
            return Err(Error::unsupported("initialisers that name their fields"));
        }
        if self.text(0) != "{" {
            return self.expression().map(Initialiser::Value);
        }
        self.nested(|parser| parser.between("{", "}", |parser| parser.list(Self::initialiser)))
            .map(Initialiser::List)
    }

    /// A list in the syntax of UPPAAL 3, such as `int a, b; const id`, passes all but constants by reference.
    pub(super) fn parameters(&mut self) -> Result<Vec<Parameter>> {
        let mut parameters: Vec<Parameter> = Vec::new();
        let mut old_syntax = false;
        while !self.at_end() && self.text(0) != ")" {
            if !parameters.is_empty() && !self.accept(",") {
                if !self.accept(";") {
                    return Err(self.expected("`,`"));
                }
                old_syntax = true;
            }
            let shares_type = self.is_name(0) && !self.is_name(1) && self.text(1) != "&";
            let untyped = self.at_untyped_constant();
            let base = match parameters.last() {
                Some(previous) if shares_type => previous.base.clone(),
                _ if untyped => self.untyped_constant(),
                _ => self.type_name()?,
            };
            old_syntax |= untyped;
            parameters.push(Parameter {
                base,
                by_reference: self.accept("&"),
                declarator: self.declarator()?,
            });
        }
        for parameter in parameters.iter_mut().filter(|_| old_syntax) {
            parameter.by_reference |= !parameter.base.qualifiers.constant;
        }
        Ok(parameters)
    }

    pub(super) fn at_type(&self) -> bool {
        TYPE_WORDS.contains(&self.text(0)) || (self.is_name(0) && self.is_name(1) && self.text(1) != "xor")
    }

    pub(super) fn type_name(&mut self) -> Result<Type> {
        let line = self.line();
        let mut qualifiers = Qualifiers::default();
        loop {
            match self.text(0) {
                "const" => qualifiers.constant = true,
                "meta" => qualifiers.meta = true,
                "urgent" => qualifiers.urgent = true,
                "broadcast" => qualifiers.broadcast = true,
                _ => return Ok(Type { qualifiers, kind: self.nested(Self::type_kind)?, line }),
            }
            self.advance();
        }
    }

    fn type_kind(&mut self) -> Result<TypeKind> {
        let word = self.text(0);
        match word {
            "double" => return Err(Error::unsupported("floating-point (`double`) variables")),
            "string" => return Err(Error::unsupported("strings")),
            "hybrid" if self.text(1) == "clock" => return Err(Error::unsupported("hybrid clocks")),
            _ if self.is_name(0) || TYPE_WORDS.contains(&word) => self.advance(),
            _ => return Err(self.expected("a type")),
        }
        Ok(match word {
            "int" if self.text(0) == "[" => self.between("[", "]", |parser| {
                let low = Box::new(parser.expression()?);
                parser.expect(",")?;
                Ok(TypeKind::Bounded(low, Box::new(parser.expression()?)))
            })?,
            "int" => TypeKind::Int,
            "bool" => TypeKind::Bool,
            "clock" => TypeKind::Clock,
            "chan" => TypeKind::Channel,
            "void" => TypeKind::Void,
            "scalar" => TypeKind::Scalar(Box::new(self.between("[", "]", Self::expression)?)),
            "struct" => self.between("{", "}", |parser| {
                let mut fields = vec![parser.fields()?];
                while parser.text(0) != "}" {
                    fields.push(parser.fields()?);
                }
                Ok(TypeKind::Struct(fields))
            })?,
            name => TypeKind::Named(name.to_owned()),
        })
    }
}

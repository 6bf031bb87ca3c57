//! Syntax trees.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    Minimum,
    Maximum,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
    Sum,
}

#[derive(Debug, Clone)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub line: u32,
    /// Levels in the tree, which the parser keeps within the nesting limit.
    pub height: u32,
}

/// Sums, conjunctions and disjunctions are lists, so that a long one is not a deep tree.
#[derive(Debug, Clone)]
pub(crate) enum ExprKind {
    Number(i32),
    Name(String),
    Deadlock,
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, String),
    Call(String, Vec<Expr>),
    /// `process.function(arguments)`, in a query.
    MemberCall(Box<Expr>, String, Vec<Expr>),
    Not(Box<Expr>),
    Sum(Vec<(Sign, Expr)>),
    Logic(Connective, Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Conditional(Box<[Expr; 3]>),
    Assign {
        operator: Option<Operator>,
        target: Box<Expr>,
        value: Box<Expr>,
        postfix: bool,
    },
    Quantified(Quantifier, Box<Binding>, Box<Expr>),
}

/// `name : domain`, in a select, a quantifier or a loop.
#[derive(Debug, Clone)]
pub(crate) struct Binding {
    pub name: String,
    pub domain: Type,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Qualifiers {
    pub constant: bool,
    pub meta: bool,
    pub urgent: bool,
    pub broadcast: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Type {
    pub qualifiers: Qualifiers,
    pub kind: TypeKind,
    pub line: u32,
}

#[derive(Debug, Clone)]
pub(crate) enum TypeKind {
    Int,
    Bounded(Box<Expr>, Box<Expr>),
    Scalar(Box<Expr>),
    Bool,
    Clock,
    Channel,
    Void,
    Struct(Vec<Variables>),
    Named(String),
}

/// A lone name may be a size or a type: only its declaration tells.
#[derive(Debug, Clone)]
pub(crate) enum Dimension {
    Size(Expr),
    Domain(Type),
}

#[derive(Debug, Clone)]
pub(crate) enum Initialiser {
    Value(Expr),
    List(Vec<Initialiser>),
}

#[derive(Debug, Clone)]
pub(crate) struct Declarator {
    pub name: String,
    pub line: u32,
    pub dimensions: Vec<Dimension>,
    pub initialiser: Option<Initialiser>,
}

/// `base first, second[2];` as variables, fields or type names.
#[derive(Debug, Clone)]
pub(crate) struct Variables {
    pub base: Type,
    pub declarators: Vec<Declarator>,
}

#[derive(Debug, Clone)]
pub(crate) struct Parameter {
    pub base: Type,
    pub by_reference: bool,
    pub declarator: Declarator,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: String,
    pub result: Type,
    pub parameters: Vec<Parameter>,
    pub body: Statement,
}

/// `name(parameters) = template(arguments);`
#[derive(Debug)]
pub(crate) struct Instance {
    pub name: String,
    pub line: u32,
    pub parameters: Vec<Parameter>,
    pub template: String,
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub(crate) enum Declaration {
    Variables(Variables),
    Types(Variables),
    Function(Function),
    Instance(Instance),
    System { names: Vec<String>, line: u32 },
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    pub line: u32,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Variables(Variables),
    Types(Variables),
    Block(Vec<Statement>),
    Evaluate(Vec<Expr>),
    /// The arms of an `if` and of each `else if`, then the last `else`.
    If(Vec<(Expr, Statement)>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Each(Binding, Box<Statement>),
    Return(Option<Expr>),
    Assert(Expr),
    Break,
    Continue,
}

/// `for`, `while` and `do`.
#[derive(Debug)]
pub(crate) struct Loop {
    pub start: Vec<Expr>,
    pub condition: Option<Expr>,
    pub step: Vec<Expr>,
    pub body: Statement,
    pub body_first: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Send,
    Receive,
}

#[derive(Debug)]
pub(crate) struct Edge {
    pub select: Vec<Binding>,
    pub guard: Option<Expr>,
    pub sync: Option<(Expr, Direction)>,
    pub update: Vec<Expr>,
}

/// The code of a template. Invariants and edges are in the order of the file's locations and transitions.
#[derive(Debug)]
pub(crate) struct Template {
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub invariants: Vec<Option<Expr>>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub(crate) enum Query {
    Possibly(Expr),
    Invariantly(Expr),
    PotentiallyAlways(Expr),
    Eventually(Expr),
    LeadsTo(Expr, Expr),
}

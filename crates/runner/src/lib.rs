//! Turns draws into samples on pooled ngspice or the table engine.

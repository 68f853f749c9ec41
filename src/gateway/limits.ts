// What goes to a region server as one operation cannot be cut into slices, so it has a limit instead.

/** The columns that one read names, and the cells of one write to one row. */
export const MAX_COLUMNS = 100_000;
/** The text of a filter, and a body that describes a scanner, a table or a namespace. */
export const MAX_DESCRIPTION_BYTES = 1024 * 1024;

// The limits that we share with HBase. Those of our own stand beside the code that enforces them.

export const MAX_ROW_BYTES = 32_767;
export const MAX_FAMILY_BYTES = 127;
/** A whole cell, key included, unless its table says otherwise. */
export const MAX_CELL_BYTES = 10 * 1024 * 1024;
export const MAX_REQUEST_BYTES = 256 * 1024 * 1024;
/** Room for a row of 1 GiB behind the other results of a batch. Text from an HTTP or SSH port reads as a greater length. */
export const MAX_REPLY_BYTES = (1024 + 128) * 1024 * 1024;

ENTRY(main)

SECTIONS
{
    .text 0x00000000 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .data 0x20000000 : { *(.data*) *(.bss*) *(COMMON) }
}

stack_top = 0x20010000;

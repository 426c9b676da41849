// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A stand-in for the Pi's GPIO header, so that the guest runs the real lgpio on a real /dev/gpiochip.
 * Like a Pi, it keeps driving an output after the program that claimed it has gone.
 *
 * In /sys/module/header/parameters:
 *   grounded   write: a bit for each pin whose field contact is closed to ground
 *   high       a bit for each output that is driven high
 *   ever_low   a bit for each output that has been driven low since 0 was written: it catches pulses
 *   writes     how often each pin has changed level
 */
#include <linux/gpio/driver.h>
#include <linux/irq.h>
#include <linux/irqdesc.h>
#include <linux/module.h>

#define PINS 28

static unsigned long grounded, high, ever_low, outputs, pulled_up;
static unsigned int writes[PINS];
static int first_irq;

static int get(struct gpio_chip *chip, unsigned int pin)
{
	if (test_bit(pin, &outputs))
		return test_bit(pin, &high);
	return test_bit(pin, &pulled_up) && !test_bit(pin, &grounded);
}

static void set(struct gpio_chip *chip, unsigned int pin, int level)
{
	writes[pin] += test_bit(pin, &high) != !!level;
	assign_bit(pin, &high, level);
	if (!level)
		set_bit(pin, &ever_low);
}

static int make_input(struct gpio_chip *chip, unsigned int pin)
{
	clear_bit(pin, &outputs);
	clear_bit(pin, &high);
	return 0;
}

static int make_output(struct gpio_chip *chip, unsigned int pin, int level)
{
	set_bit(pin, &outputs);
	set(chip, pin, level);
	return 0;
}

static int direction(struct gpio_chip *chip, unsigned int pin)
{
	return test_bit(pin, &outputs) ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int configure(struct gpio_chip *chip, unsigned int pin, unsigned long config)
{
	enum pin_config_param what = pinconf_to_config_param(config);

	if (what != PIN_CONFIG_BIAS_PULL_UP && what != PIN_CONFIG_BIAS_PULL_DOWN &&
	    what != PIN_CONFIG_BIAS_DISABLE)
		return -ENOTSUPP;
	assign_bit(pin, &pulled_up, what == PIN_CONFIG_BIAS_PULL_UP);
	return 0;
}

static int to_irq(struct gpio_chip *chip, unsigned int pin)
{
	return first_irq + pin;
}

static int set_grounded(const char *text, const struct kernel_param *param)
{
	unsigned long moved = grounded;
	int pin, error = param_set_ulong(text, param);

	moved ^= grounded;
	for_each_set_bit(pin, &moved, PINS)
		generic_handle_irq_safe(first_irq + pin);
	return error;
}

static const struct kernel_param_ops grounded_ops = { .set = set_grounded, .get = param_get_ulong };
module_param_cb(grounded, &grounded_ops, &grounded, 0644);
module_param(high, ulong, 0444);
module_param(ever_low, ulong, 0644);
module_param_array(writes, uint, NULL, 0444);

static struct gpio_chip header = {
	.label = "pinctrl-bcm2711", .owner = THIS_MODULE, .base = -1, .ngpio = PINS,
	.get = get, .set = set, .direction_input = make_input, .direction_output = make_output,
	.get_direction = direction, .set_config = configure, .to_irq = to_irq,
};

static int __init header_init(void)
{
	int pin;

	first_irq = irq_alloc_descs(-1, 64, PINS, 0);
	if (first_irq < 0)
		return first_irq;
	for (pin = 0; pin < PINS; pin++) {
		irq_set_chip_and_handler(first_irq + pin, &dummy_irq_chip, handle_untracked_irq);
		irq_clear_status_flags(first_irq + pin, IRQ_NOREQUEST | IRQ_NOPROBE);
	}
	return gpiochip_add_data(&header, NULL);
}
module_init(header_init);
MODULE_LICENSE("Dual MIT/GPL");

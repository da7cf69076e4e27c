/* Copies a template of the letters 1 and 2 by adding or removing one monomer at a time.

   cc -O2 one_step.c -o one_step -lm && ./one_step MODEL.json RUNS SEED */

#define _XOPEN_SOURCE 500
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LETTERS = 2, MOST = 1 << 16 };

static char text[MOST];
static int template[MOST], copy[MOST];
static double forward[LETTERS * LETTERS], backward[LETTERS * LETTERS], k_release;

static char *after(const char *key) {
    char *place = strstr(text, key);
    if (!place) {
        fprintf(stderr, "The model has no %s.\n", key);
        exit(2);
    }
    return place + strlen(key);
}

static void read_numbers(const char *key, double *numbers, int count) {
    char *place = after(key);
    for (int i = 0; i < count; i++) numbers[i] = strtod(strpbrk(place, "0123456789"), &place);
}

static void run(int sites) {
    int length = 0, events = 0;
    double time = 0;
    while (length <= sites) {
        double rates[LETTERS + 1] = {0}, total = 0;
        for (int letter = 0; letter < LETTERS && length < sites; letter++)
            rates[letter] = forward[template[length] * LETTERS + letter];
        if (length == sites) rates[0] = k_release;
        if (length > 0) rates[LETTERS] = backward[template[length - 1] * LETTERS + copy[length - 1]];
        for (int i = 0; i <= LETTERS; i++) total += rates[i];
        time -= log(1 - drand48()) / total;
        double threshold = drand48() * total, running = rates[0];
        int choice = 0;
        while (choice < LETTERS && running <= threshold) running += rates[++choice];
        if (choice == LETTERS) length--;
        else copy[length++] = choice;
        events++;
    }
    printf("%.17g,%d,", time, events);
    for (int site = 0; site < sites; site++) putchar('1' + copy[site]);
    putchar('\n');
}

int main(int count, char **arguments) {
    FILE *file = count == 4 ? fopen(arguments[1], "r") : NULL;
    if (!file || !fread(text, 1, MOST - 1, file)) return 2;
    read_numbers("\"forward\"", forward, LETTERS * LETTERS);
    read_numbers("\"backward\"", backward, LETTERS * LETTERS);
    read_numbers("\"k_release\"", &k_release, 1);
    int sites = 0;
    for (char *letter = strchr(after("\"sequence\""), '"') + 1; *letter != '"'; letter++)
        template[sites++] = *letter - '1';
    srand48(atol(arguments[3]));
    puts("time,events,copy");
    for (int left = atoi(arguments[2]); left > 0; left--) run(sites);
    return 0;
}
